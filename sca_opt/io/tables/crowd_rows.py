"""Checks of the keys about crowds that need a whole row, or a whole column."""

from collections.abc import Sequence

from sca_opt.errors import listed
from sca_opt.io.tables.ledger import Ledger
from sca_opt.io.tables.rows import Row
from sca_opt.network.kinds import kind_named

_SHORTEST_HEADWAY = 20.0  # seconds; a bare number below this is probably in minutes


def check_flows(corridors: Sequence[Row], ledger: Ledger) -> None:
    """Warn of a door's flow that was filled down over floors, and drop a `top` that is idle."""
    flows = [row for row in corridors if "specific_flow" in row.keys]
    floors = [row for row in flows if kind_named(row.keys.get("kind")).priced_by == "place"]
    if 0 < len(floors) < len(flows) and len({row.keys["specific_flow"] for row in flows}) == 1:
        ledger.warnings.append(
            f"{floors[0].place('specific_flow')}: the doors' specific flow is also given for "
            f"{listed([str(row.keys.get('name')) for row in floors])}, and sets their peak flow "
            "in place of their speed curve's; if it is meant for doors only, leave these blank"
        )
    for row in corridors:
        if "specific_flow_up" not in row.keys and row.keys.pop("top", None):
            ledger.warnings.append(f"{row.place('top')}: passed over, as the row has no flow up")


def check_headways(trips: Sequence[Row], ledger: Ledger) -> None:
    for row in trips:
        every = row.keys.get("every", _SHORTEST_HEADWAY)
        longest = every[-1] if isinstance(every, list) and every else every
        is_short = isinstance(longest, float) and longest < _SHORTEST_HEADWAY
        if is_short and any(True for _ in row.block.columns_with_no_unit(("every",))):
            ledger.warnings.append(
                f"{row.place('every')}: read as {longest:g} seconds; for minutes, add (min) to "
                "the header"
            )
            return
