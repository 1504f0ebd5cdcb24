"""Simulate a given design."""

from collections.abc import Callable
from dataclasses import replace

from sca_opt.clock import Clock
from sca_opt.errors import listed
from sca_opt.network import Network
from sca_opt.network.network import require_network
from sca_opt.results.outcomes import Result
from sca_opt.simulation.settings import SimulationSettings
from sca_opt.studies.evaluate import evaluate
from sca_opt.studies.given_design import GivenDesign, given_design
from sca_opt.version import package_versions

_USUAL = SimulationSettings()
_FAULTS = ("Blocking over", "The design breaks", "Sizes out")


def simulate(
    network: Network,
    design: GivenDesign | None = None,
    *,
    horizon: float = _USUAL.horizon,
    burn_in: float = _USUAL.burn_in,
    replications: int = 30,
    seed: int = _USUAL.seed,
    confidence: float = _USUAL.confidence,
    workers: int | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Result:
    """Simulated figures with intervals, beside GEM's. `progress` gets runs done and runs due.

    Ctrl-C returns the runs that were finished.
    """
    clock = Clock()
    settings = SimulationSettings(
        horizon=horizon,
        burn_in=burn_in,
        replications=replications,
        seed=seed,
        confidence=confidence,
        workers=workers,
    )
    sizes = given_design(require_network(network), design)
    gem = evaluate(network, sizes)
    from sca_opt.results.simulated import summarise
    from sca_opt.simulation.experiment import Experiment

    experiment = Experiment(network, sizes.capacity, settings)
    with clock.catching_interrupt():
        for done in experiment.run(replications, clock):
            if progress:
                progress(done, replications)
    if not experiment.runs:
        raise KeyboardInterrupt
    simulation = summarise(experiment, gem.corridors)
    over = [c.name for c in simulation.corridors if (c.blocking or 0) > (c.epsilon or 1)]
    notes = [f"Mean simulated blocking is over the threshold at {listed(over)}."] if over else []
    is_feasible = gem.feasible and not over
    notes += [f"Under GEM: {note}" if note.startswith(_FAULTS) else note for note in gem.notes]
    return replace(
        gem,
        status="feasible" if is_feasible else "unknown",
        method="simulate",
        stop_reason="interrupted" if clock.interrupted else None,
        seconds=clock.elapsed,
        max_blocking=simulation.max_blocking,
        feasible=is_feasible,
        corridors=simulation.corridors,
        simulation=simulation,
        notes=tuple(notes),
        seed=int(seed),
        versions=dict(package_versions("numba")),
    )
