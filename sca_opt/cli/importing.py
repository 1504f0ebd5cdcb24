"""The command `import`, which turns a station of a GTFS feed into a plan."""

import sys
from io import TextIOWrapper
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from sca_opt.cli.delivery import show
from sca_opt.cli.groups import Detour


def import_station(
    feed: Annotated[Path, Argument(metavar="FEED", help="A GTFS zip file or folder.")],
    station: Annotated[str | None, Option(metavar="ID", help="Its stop_id, or its name.")] = None,
    rate: Annotated[
        float | None, Option(metavar="R", help="Persons a second, over all trips.  [default: 1]")
    ] = None,
    length_unit: Annotated[str, Option(metavar="UNIT", help="Of the feed, such as ft.")] = "m",
    detour: Detour = None,
    transfers: Annotated[
        float | None,
        Option(metavar="SHARE", help="Of the rate, who change platforms.  [default: 0.2]"),
    ] = None,
    as_built: Annotated[
        bool, Option("--as-built", help="Fix every size, for evaluate and headroom.")
    ] = False,
    width: Annotated[
        float | None, Option(metavar="M", help="Metres, where the feed gives none.  [default: 1]")
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON instead of TOML.")] = False,
) -> None:
    """Print the plan of a station, from GTFS pathways."""
    from sca_opt.io.gtfs.feed import read_feed
    from sca_opt.io.gtfs.station import StationPlan
    from sca_opt.io.writing import json_text

    tables = read_feed(feed)
    plan = StationPlan(tables, station, rate, length_unit, detour, transfers, as_built, width)
    plan.warn()
    if isinstance(sys.stdout, TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8")  # An instance file is UTF-8 in every locale.
    show(json_text(plan.network.to_dict()) if as_json else plan.toml())
