"""The command `new`, which gives an instance to start from."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import sca_opt
from sca_opt.cli.delivery import show
from sca_opt.errors import InputError


def new(
    kind: Annotated[
        str | None,
        Argument(
            metavar="KIND", help="building (the default), series, split, merge, tower or mesh."
        ),
    ] = None,
    size: Annotated[int | None, Option(metavar="N", help="Corridors; floors for a tower.")] = None,
    rate: Annotated[float | None, Option(metavar="R", help="Arrivals a second.")] = None,
    seed: Annotated[int, Option(metavar="N", help="Seed of a mesh.")] = 0,
    sources: Annotated[
        list[Path] | None,
        Option("--from", metavar="FILE", help="Start from this instance, not a KIND. Repeatable."),
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON instead of TOML.")] = False,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="FILE", help="Save it as .xlsx, .toml or .json instead."),
    ] = None,
) -> None:
    """Print an instance to start from, or save it as a workbook."""
    from sca_opt.files import check_writable, write_text
    from sca_opt.io.writing import INSTANCE_SUFFIXES, json_text, toml_text
    from sca_opt.network.generators import building_text

    if sources and (kind or seed or size is not None or rate is not None):
        raise InputError("--from does not go with a KIND, --size, --rate or --seed")
    if output:
        check_writable(output, INSTANCE_SUFFIXES)
        if as_json:
            raise InputError("--json does not go with --output; name the file .json")
        if output.exists():  # It may be a template that has been filled in.
            raise InputError(f"{output}: it exists already; delete it, or give another name")
    kind = kind or "building"
    network = sca_opt.read(sources) if sources else sca_opt.generate(kind, size, rate, seed)
    text = building_text() if kind == "building" and not sources else toml_text(network)
    if output is None:
        show(json_text(network.to_dict()) if as_json else text)
    elif output.suffix.lower() == ".toml":
        write_text(output, text)
    else:
        sca_opt.write(network, output)
