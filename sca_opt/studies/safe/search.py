"""The simulator as a second oracle: widen where jams start, solve again, trim, and confirm."""

from dataclasses import replace

from sca_opt.errors import listed
from sca_opt.milp.witnesses import Witness
from sca_opt.results.outcomes import Result
from sca_opt.results.parts import Safety
from sca_opt.results.simulated import summarise
from sca_opt.search.designs import Design
from sca_opt.search.exact.idle_places import without_idle_places
from sca_opt.search.exact.loop import CutLoop
from sca_opt.search.exact.method import run_exact
from sca_opt.search.state import Search
from sca_opt.simulation.experiment import Experiment
from sca_opt.simulation.settings import SimulationSettings
from sca_opt.studies.evaluate import without_design
from sca_opt.studies.job import Job
from sca_opt.studies.safe.forecast import Forecast, Needs
from sca_opt.studies.safe.trials import Trials
from sca_opt.version import package_versions

# Effort is counted in runs, not seconds, so that a seed gives the same design on any machine.
_MOST_TRIALS = 60
_TRIALS_BEFORE_LAST_TRIM = 4
_MOST_CONFIRMATIONS = 20
_FEWEST_RUNS = 30


class SafeSearch:
    """Each corridor has a floor on its capacity; the design is the best one above the floors."""

    def __init__(self, gem: Search, settings: SimulationSettings, solver: Witness) -> None:
        assert gem.best is not None
        self._gem, self._settings, self._solver = gem, settings, solver
        self._problem, self._clock = gem.problem, gem.clock
        self._trials = Trials(self._problem.network, settings, self._on_run)
        self._forecast = Forecast(self._problem.network, settings)
        self._runs = max(settings.replications, _FEWEST_RUNS)
        self._simulating = 0.0
        self.design: Design = gem.best
        self.floors: Needs = {}
        self.unmet: Needs = {}
        self.gave_up = False

    def _on_run(self, done: int, due: int) -> None:
        if self._gem.progress and done % 20 == 0:
            step = f"simulating {done}/{due}"
            self._gem.progress(
                replace(self._gem.rounds[-1], step=step, seconds=self._clock.elapsed)
            )

    def _log(self, step: str, cuts: int) -> None:
        replace(self._gem, best=self.design).log(step, cuts)

    def _best_above(self, floors: Needs) -> Design | None:
        problem = self._problem.at_least([floors.get(j, 1) for j in range(self._problem.size)])
        # Past small networks a proof would take the time that simulation needs.
        gap = max(self._gem.target_gap, 0.0 if problem.size < 40 else 5e-3)
        search = Search(problem, self._clock.slice(60), gap)
        run_exact(search, self._solver, confirm=False)
        return search.best and without_idle_places(search, search.best)

    def _widen(self, needs: Needs) -> bool:
        """Meet as much of the needs as the rules allow; False if they allow none."""
        self.unmet, now, sizes = needs, self.design.capacity, self._problem.sizes
        steps = {j: min(need, sizes[j].last) - now[j] for j, need in needs.items()}
        while steps := {j: step for j, step in steps.items() if step > 0}:
            floors = self.floors | {j: now[j] + step for j, step in steps.items()}
            if design := self._best_above(floors):
                self.floors, self.design = floors, design
                self._log("widen", len(steps))
                return True
            if self._clock.expired:
                break
            steps = {j: step // 2 for j, step in steps.items()}
        return False

    def _screen(self, design: Design) -> Needs | None:
        """None if there is only time left to confirm."""
        per_run = self._simulating / max(self._trials.runs_made, 50)
        spare = self._clock.left - 1.2 * per_run * self._runs
        if spare <= 0:
            return None
        clock, started = self._clock.slice(spare), self._clock.elapsed
        needs = self._trials.screen(design.capacity, clock)
        self._simulating += self._clock.elapsed - started
        return None if clock.expired and not needs else needs

    def _repair(self) -> bool:
        """Widen until a trial asks for nothing; False if the rules or the time end it first."""
        for _ in range(_MOST_TRIALS):
            if self._widen(self._forecast.needs(self.design.capacity)):
                continue
            needs = self._screen(self.design)
            if not needs or not self._widen(needs):
                return needs == {}
        return False

    def _trim(self) -> None:
        """Take a place back from each raised corridor, where the forecast and a trial allow it."""
        candidates = set(self.floors)
        while candidates and self._trials.runs_made < _TRIALS_BEFORE_LAST_TRIM * self._trials.runs:
            floors = {j: floor - (j in candidates) for j, floor in self.floors.items()}
            leaner = self._best_above(floors)
            if not leaner or leaner.score >= self.design.score:
                return
            needs = self._forecast.needs(leaner.capacity) or self._screen(leaner)
            if needs == {}:
                self.floors, self.design = floors, leaner
                self._log("trim", len(candidates))
            elif needs is None or candidates.isdisjoint(needs):
                return
            else:
                candidates.difference_update(needs)

    def run(self) -> Experiment | None:
        """The runs that confirmed `design`, or None if no design was confirmed."""
        if self._repair():
            self._trim()
        for attempt in range(1, _MOST_CONFIRMATIONS + 1):
            # These shares of the risk add up to less than 1, so all attempts keep the level.
            tail = (1 - self._settings.confidence) / (attempt * (attempt + 1))
            runs, needs = self._trials.confirm(self.design.capacity, self._runs, tail, self._clock)
            self._log("confirm", len(needs))
            if not needs and runs.runs == self._runs:
                return runs
            # A design that keeps failing gets larger steps.
            if self._clock.expired or not self._widen(
                {j: c + attempt // 2 for j, c in needs.items()}
            ):
                return None
        self.gave_up = True
        return None


def safe_result(
    job: Job, gem: Search, gem_result: Result, settings: SimulationSettings, solver: Witness
) -> tuple[Result, Search | None, CutLoop | None]:
    search = SafeSearch(gem, settings, solver)
    confirmation, clock = search.run(), gem.clock
    safety = Safety(confirmation is not None, gem_result.objective, gem_result.status, None)
    if confirmation is None:
        where = listed([job.network.names[j] for j in sorted(search.unmet)])
        note = f"Simulation asks for more room at {where}, but the rules and bounds leave none."
        stop = "no_room"
        if clock.expired:
            note, stop = (
                "The run ended before a design was confirmed in simulation.",
                clock.stop_reason,
            )
        elif search.gave_up:
            note, stop = (
                f"{_MOST_CONFIRMATIONS} designs failed, the last at {where}.",
                "unconfirmed",
            )
        result = replace(without_design(job.network, "safe"), notes=(note,), stop_reason=stop)
    else:
        result = job.describe(gem.problem, search.design, clock, "safe")
        gem_objective = gem_result.objective or 0.0
        extra = (search.design.score - gem.score) * abs(gem.problem.objective.unit)
        safety = replace(safety, premium=extra / abs(gem_objective) if gem_objective else None)
        note = (
            f"On fresh seeds, at {100 * settings.confidence:g}% confidence, every corridor's mean "
            "blocking is within its threshold, but for jams too rare to show in these runs."
        )
        result = replace(
            result,
            stop_reason="verified",
            gap=replace(gem, best=search.design).gap,
            simulation=summarise(confirmation, result.corridors),
            notes=(note,),
        )
    return (
        replace(
            result,
            bound=gem_result.bound,
            safety=safety,
            rounds=tuple(gem.rounds),
            seed=int(settings.seed),
            versions=dict(package_versions("numba")),
        ),
        None,
        None,
    )
