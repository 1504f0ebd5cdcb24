"""The command line. Commands import what they need when they run, so that `--help` is quick."""

import time

STARTED = time.monotonic()

EXIT_BAD_INPUT, EXIT_INFEASIBLE, EXIT_NO_DESIGN = 2, 3, 4
