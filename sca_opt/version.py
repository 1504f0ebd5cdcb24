"""The versions that a result records."""

import sys
from functools import cache

__version__ = "0.1.0"


@cache
def package_versions(*packages: str) -> tuple[tuple[str, str], ...]:
    from importlib.metadata import version

    own = (("sca_opt", __version__), ("python", sys.version.split()[0]))
    return own + tuple((package, version(package)) for package in ("numpy", *packages))
