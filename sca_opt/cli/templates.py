"""The command `new`, which gives an instance to start from."""

from typing import Annotated

from typer import Argument, Option

import sca_opt
from sca_opt.cli.delivery import show


def new(
    kind: Annotated[
        str, Argument(metavar="KIND", help="building, series, split, merge, tower or mesh.")
    ] = "building",
    size: Annotated[int | None, Option(metavar="N", help="Corridors; floors for a tower.")] = None,
    rate: Annotated[float | None, Option(metavar="R", help="Arrivals a second.")] = None,
    seed: Annotated[int, Option(metavar="N", help="Seed of a mesh.")] = 0,
    as_json: Annotated[bool, Option("--json", help="Print JSON instead of TOML.")] = False,
) -> None:
    """Print an instance to start from."""
    from sca_opt.io.writing import json_text, toml_text
    from sca_opt.network.generators import building_text

    network = sca_opt.generate(kind, size, rate, seed)
    text = building_text() if kind == "building" else toml_text(network)
    show(json_text(network.to_dict()) if as_json else text)
