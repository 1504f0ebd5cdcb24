"""Run a user's `customize(model, network)` file on a freshly built model."""

import sys
import traceback
import types
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Any

from sca_opt.errors import ModelError
from sca_opt.files import FilePath, decode, read_bytes
from sca_opt.milp.pyomo_lock import using_pyomo
from sca_opt.network import Network


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        # What a hook prints must not end up in JSON output.
        with redirect_stdout(sys.stderr):
            yield
    except (Exception, SystemExit) as error:
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)]
        line = frames[-1].lineno if frames else getattr(error, "lineno", None)
        place = f"{path}, line {line}" if line else str(path)
        raise ModelError(f"{place}: {type(error).__name__}: {error}") from error


def customized(network: Network, hooks: Sequence[FilePath]) -> Any:
    """The model after each hook in turn; the network itself if there is none."""
    if not hooks:
        return network
    # Hooks redirect output for the whole process, so those of two threads must not overlap.
    with using_pyomo():
        from sca_opt.formulation.model import pyomo_model

        model = pyomo_model(network)
        for path in map(Path, hooks):
            _run(path, model, network)
    model.sca_hooks = tuple(map(str, hooks))
    return model


def _run(path: Path, model: Any, network: Network) -> None:
    source = decode(path, read_bytes(path))
    module = types.ModuleType(f"_sca_opt_hook_{path.stem}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # Dataclasses look their module up here.
    with _blaming(path):
        exec(compile(source, str(path), "exec"), vars(module))
    if not callable(customize := getattr(module, "customize", None)):
        raise ModelError(f"{path}: it must define customize(model, network)")
    with _blaming(path):
        customize(model, network)
