"""Notes on where the model is a poor guide to a design. None of them makes it unacceptable."""

from collections.abc import Iterator

from sca_opt.errors import listed
from sca_opt.network import Network
from sca_opt.network.network import thresholds_of
from sca_opt.queueing.gem import Flows
from sca_opt.queueing.oracle import Oracle
from sca_opt.queueing.stalls import unreached_gridlocks
from sca_opt.results.wording import duration, percent


def advice(network: Network, oracle: Oracle, flows: Flows) -> Iterator[str]:
    found = unreached_gridlocks(oracle, flows.capacity, thresholds_of(network), network.period)
    if found:
        names, worst = [network.names[gridlock.corridor] for gridlock in found], found[0]
        yield (
            f"GEM is too gloomy at {listed(names)}: {percent(worst.blocking)} blocking at "
            f"{names[0]} is the steady state of a gridlock that takes "
            f"{duration(worst.seconds_to_fill)} to set in, on average, and the period is "
            f"{duration(network.period)}. `simulate` shows what a real period sees."
        )
