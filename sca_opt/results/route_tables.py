"""The table of routes, from which signs and stewards can be planned."""

from collections import Counter
from collections.abc import Sequence

from sca_opt.results.names import IDS, Names
from sca_opt.results.numbers import NOTHING, figure, percent
from sca_opt.results.parts import RouteResult
from sca_opt.results.table import Table

_MOST_IN_BRIEF = 30


def routes_table(routes: Sequence[RouteResult], names: Names = IDS, note: str = "") -> Table:
    has_both = len({route.people for route in routes}) > 1
    rows = [
        [
            route.scenario or NOTHING,
            route.people if has_both else NOTHING,
            names.place(route.origin),
            names.place(route.to or NOTHING),
            " > ".join(map(names.parts.distinct, route.corridors)),
            percent(route.share),
            figure(route.amount) if route.people == "steady" else NOTHING,
            f"{route.amount:,.0f}" if route.people == "crowd" else NOTHING,
            NOTHING if route.seconds is None else f"{route.seconds:,.1f}",
            NOTHING if route.detour is None else f"{route.detour:,.1f}",
        ]
        for route in routes
    ]
    words = ["scenario", "people", "from", "to", "route"]
    headers = [*words, "share", "flow /s", "persons", "walk s", "detour s"]
    return Table("Routes", headers, rows, len(words), note=note).without_blank_columns()


def brief_routes_table(routes: Sequence[RouteResult]) -> Table:
    """Of many routes, only those that need a sign: where people split, or take a slower way."""
    if len(routes) <= _MOST_IN_BRIEF:
        return routes_table(routes)

    def start(route: RouteResult) -> tuple[object, ...]:
        return route.scenario, route.people, route.origin, route.trip

    counts = Counter(map(start, routes))
    shown = [r for r in routes if r.detour or counts[start(r)] > 1][:_MOST_IN_BRIEF]
    return routes_table(shown, note=f"--output and --report have all {len(routes):,} routes.")
