"""Run the command line as a user does."""

import json
import subprocess
import sys

COMMAND = [sys.executable, "-m", "sca_opt"]


def run(*arguments, status=0, cwd=None):
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, cwd=cwd, timeout=300
    )
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, done.stdout + done.stderr
    return done


def _refuse(constant):
    raise AssertionError(f"{constant} is not strict JSON")


def run_json(*arguments, **options):
    return json.loads(run(*arguments, "--json", **options).stdout, parse_constant=_refuse)
