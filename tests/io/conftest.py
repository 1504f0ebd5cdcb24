import re

import pytest

from tests.support.sheets import outcome, save


@pytest.fixture
def expect(tmp_path):
    def check(sheets, network, message=None, sheet=None, **saving):
        """`network` is None for a file that is refused. With no `message`, there must be none."""
        found, said = outcome(save(tmp_path, sheets, **saving), sheet=sheet)
        assert found == network, said
        assert any(re.search(message, text) for text in said) if message else not said, said

    return check
