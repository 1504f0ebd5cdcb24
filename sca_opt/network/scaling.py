"""A network with all its demand multiplied: rates and head counts, in every scenario."""

from typing import Any

from sca_opt.network.network import Network
from sca_opt.network.situations import more_people


def with_demand(network: Network, factor: float) -> Network:
    if network.scenarios:
        scenarios = [each.replace(demand=each.demand * factor) for each in network.scenarios]
        return network.replace(scenarios=scenarios)

    def scaled(record: Any, rate_key: str) -> Any:
        rate, people = getattr(record, rate_key), record.occupants
        changes = {
            rate_key: rate and rate * factor,
            "occupants": people and more_people(people, factor),
        }
        return record.model_copy(update=changes)

    corridors = [scaled(part, "arrival_rate") for part in network]
    return network.replace(corridors=corridors, trips=[scaled(t, "rate") for t in network.trips])
