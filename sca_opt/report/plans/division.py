"""Divide a plan into sheets that each print legibly on one page. Each level has its own."""

from dataclasses import replace

import numpy as np

from sca_opt.network import Network
from sca_opt.report.plans.diagrams import diagrams
from sca_opt.report.plans.levels import all_points, given_points, junctions_by_level
from sca_opt.report.plans.scaled import to_scale, with_details
from sca_opt.report.plans.sheet import Sheet, ends_of


def sheets_of(network: Network, unused: frozenset[str]) -> list[Sheet]:
    levels, given = junctions_by_level(network), given_points(network)
    level_of = {name: title for title, names in levels.items() for name in names}
    points, sheets = all_points(network), list[Sheet]()
    for title, names in levels.items():
        parts = [part for part in network if title in map(level_of.get, part.directions[0])]
        beyond = {end: level_of[end] for end in ends_of(parts) if level_of[end] != title}
        # A feed may give all its junctions the coordinates of the station.
        distinct = {tuple(given[name]) for name in names if name in given}
        is_placed = 2 * len(distinct) >= len(names) and points.keys() >= set(ends_of(parts))
        if is_placed and np.ptp([points[end] for end in ends_of(parts)], axis=0).any():
            whole = to_scale(network, title, parts, points, unused)
            whole = replace(whole, beyond=beyond, guessed=frozenset(whole.at.keys() - given.keys()))
            sheets += with_details(whole)
        else:
            sheets += diagrams(network, title, parts, beyond, unused)
    return sheets
