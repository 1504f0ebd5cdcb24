"""The command `import`, which turns a station of a GTFS feed into a plan."""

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
    as_json: Annotated[bool, Option("--json", help="Print JSON instead of TOML.")] = False,
) -> None:
    """Print the plan of a station, from GTFS pathways."""
    from sca_opt.io.gtfs.station import station_plan
    from sca_opt.io.writing import json_text

    plan = station_plan(feed, station, rate, length_unit, detour)
    plan.warn()
    show(json_text(plan.network.to_dict()) if as_json else plan.toml())
