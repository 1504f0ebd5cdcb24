"""Building cost plus the value of the time that people spend walking.

By Little's law, the occupancies add up to the person-seconds that are spent each second.
"""

from typing import Any

import sca_opt
from sca_opt import Network

# What it is worth, in the unit of `cost`, to have one person fewer under way at the peak. That is
# the value of an hour, times the peak hours in the building's life.
VALUE_OF_A_PERSON = 2.0


def customize(model: Any, network: Network) -> None:
    scenarios = network.scenario_names or (None,)  # Each counts for an equal part of the time.
    for scenario in scenarios:
        occupancy = sca_opt.measures(model, scenario).occupancy
        model.cost.expr += VALUE_OF_A_PERSON / len(scenarios) * sum(occupancy.values())
