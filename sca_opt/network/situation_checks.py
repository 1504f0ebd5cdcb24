"""Check a plan and scenarios against the corridors, and work their situations out."""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

from sca_opt import limits
from sca_opt.errors import in_scenarios, listed, suggestion
from sca_opt.network.draws import INTERVALS
from sca_opt.network.fields import Fault, FrozenMap, Path
from sca_opt.network.patterns import matching
from sca_opt.network.routes import FixedRoutes, Route
from sca_opt.network.scenarios import BY_CORRIDOR, BY_ROOM, Scenario, is_by_name
from sca_opt.network.shares import FreeFork, share_total
from sca_opt.network.situations import AS_IT_STANDS, Building, Situation
from sca_opt.network.traffic import Source
from sca_opt.network.trips import Trip

NOT_A_PLAN = "is for a plan, whose corridors have a `start` and an `end`"
_MOST_SUGGESTIONS = 20

Closures = list[tuple[str, tuple[str, ...]]]  # the name of each situation, and what is shut in it


def too_many_scenarios(count: int, corridors: int, at_least: bool = False) -> str | None:
    """The cause, if this many are past a limit."""
    many = f"{'at least ' * at_least}{count:,}"
    if count > limits.MAX_SCENARIOS:
        return f"{many} are past the limit of {limits.MAX_SCENARIOS:,}"
    if count * corridors > limits.MAX_SCENARIO_ROWS:
        return (
            f"{many} of them times {corridors:,} corridors are past the limit "
            f"of {limits.MAX_SCENARIO_ROWS:,}"
        )
    return None


class SituationChecks:
    """Every record is valid on its own by now, so a position here is the one in the file."""

    def __init__(
        self,
        building: Building,
        scenarios: Sequence[Scenario],
        period: float,
        routes: Sequence[Route],
    ) -> None:
        self._fixed = FixedRoutes(routes, building.corridors)
        self._building, self._scenarios, self._period = building, scenarios, period
        self._rooms = {room.name: index for index, room in enumerate(building.rooms)}
        self._position = {part.name: j for j, part in enumerate(building.corridors)}
        self._junctions = building.junctions
        self.faults: list[Fault] = []
        self.repairs: list[Fault] = []

    def run(self) -> tuple[Situation, ...]:
        self._check_corridors()
        self._check_junctions(("exits",), self._building.exits)
        self._check_trips(("trips",), self._building.trips)
        self._check_rooms()
        if self._building.detour is not None and not self._junctions:
            self._fault(
                ("detour",), f"{NOT_A_PLAN}; here, give `to` a list of names to choose from"
            )
        closures: list[Closures] = []
        count = 0
        for index, scenario in enumerate(self._scenarios):
            self._check_names(("scenarios", index), scenario)
            closures.append(list(self._building.closures(scenario)))
            count += len(closures[-1])
            is_partial = index + 1 < len(self._scenarios)
            if cause := too_many_scenarios(count, len(self._position), is_partial):
                self._fault(("scenarios",), cause)
                break
        self._check_names_in_routes(closures)
        is_plain = not (self._junctions or self._scenarios)
        if self.faults or (is_plain and not self._fixed.routes):
            return ()
        self._check_head_counts()
        if self.faults:
            return ()
        situations = tuple(self._situations(closures))
        self._check_everyone_has_a_way(situations)
        self.faults += self._fixed.faults
        for index in sorted(set(range(len(self._fixed.routes))) - self._fixed.used):
            who = (
                "nobody who starts there can take it" if self._junctions else "its `to` is no list"
            )
            self._fault(("routes", index), f"has no effect: {who}, or others take its place")
        return () if is_plain else situations

    def _check_names_in_routes(self, closures: list[Closures]) -> None:
        scenarios = {name for each in closures for name, _ in each}
        scenarios.update(each.name for each in self._scenarios)
        for index, route in enumerate(self._fixed.routes):
            if route.scenario and route.scenario not in scenarios:
                self._unknown(("routes", index, "scenario"), "scenario", route.scenario, scenarios)
            if route.origin not in self._junctions and route.origin not in self._position:
                known = [*self._junctions, *self._position]
                self._unknown(("routes", index, "from"), "name", route.origin, known)
            for name in (name for name in route.corridors if name not in self._position):
                self._unknown(("routes", index, "corridors"), "corridor", name, self._position)

    def _fault(self, path: Path, cause: str) -> None:
        self.faults.append(Fault(path, cause))

    def _unknown(self, path: Path, what: str, name: str, known: Collection[str]) -> None:
        hint = suggestion(name, known) if len(self.faults) < _MOST_SUGGESTIONS else ""
        self._fault(path, f"unknown {what} '{name}'{hint}")

    def _check_corridors(self) -> None:
        corridors = self._building.corridors
        first = next((part.name for part in corridors if part.start or part.end), None)
        for index, part in enumerate(corridors):
            path = ("corridors", index)
            if first is None:
                if part.two_way is not None:
                    self._fault((*path, "two_way"), NOT_A_PLAN)
            elif part.to or part.leave is not None:
                self._fault(
                    (*path, "to" if part.to else "leave"),
                    f"does not mix with junctions, which '{first}' has; in a plan every corridor "
                    "has a `start` and an `end`, and `trips` say where people go",
                )
            elif not part.directions:
                cause = f"is missing; '{first}' has a junction, so every corridor needs both"
                self._fault((*path, "end" if part.start else "start"), cause)
            elif part.start == part.end:
                self._fault((*path, "end"), f"is '{part.end}', where it starts too")

    def _check_junctions(self, path: Path, names: Iterable[str]) -> None:
        for name in names:
            if not self._junctions:
                self._fault(path, NOT_A_PLAN)
            elif name not in self._junctions:
                self._unknown(path, "junction", name, self._junctions)

    def _check_rooms(self) -> None:
        for index, room in enumerate(self._building.rooms):
            path = ("rooms", index, "name")
            if self._rooms[room.name] != index:
                self._fault(path, f"duplicate name: another room is '{room.name}' too")
            elif room.name in self._position:
                self._fault(
                    path, "is a corridor's too; a room is a junction that corridors meet at"
                )
            elif room.name in self._building.exits:
                self._fault(path, "is an exit, where people are out; nobody would enter the room")
            else:
                self._check_junctions(path, [room.name])

    def _check_trips(self, path: Path, trips: Sequence[Trip]) -> None:
        if trips and not self._junctions:
            self._fault(path, NOT_A_PLAN)
            return
        for index, trip in enumerate(trips):
            for key, names in (("from", [trip.origin]), ("to", trip.to)):
                self._check_junctions((*path, index, key), names or ())
            for name in trip.via or ():
                if name not in self._junctions and name not in self._position:
                    known = [*self._junctions, *self._position]
                    self._unknown((*path, index, "via"), "junction or corridor", name, known)
            if not (ends := trip.to or self._building.exits):
                self._fault((*path, index, "to"), "is missing, and the plan has no `exits`")
            elif trip.origin in ends and set(trip.via or ()) <= {trip.origin}:
                hint = "" if trip.to else ", an exit; give it a `to`"
                self._fault((*path, index), f"ends where it starts, at '{trip.origin}'{hint}")

    def _check_names(self, path: Path, scenario: Scenario) -> None:
        self._check_trips((*path, "trips"), scenario.trips or ())
        for key in BY_CORRIDOR:
            values = getattr(scenario, key)
            if values and key in ("to", "leave") and self._junctions:
                self._fault((*path, key), "does not mix with junctions; give other `trips` instead")
                continue
            known = self._position | self._rooms if values and key in BY_ROOM else self._position
            for pattern in values if is_by_name(values) else ():
                targets = values[pattern] if key == "to" else ()
                unknown = [] if matching(pattern, known) else [pattern]
                for name in (*unknown, *(t for t in targets if t not in self._position)):
                    self._unknown((*path, key), "corridor", name, known)
        for key in ("closed", "close_each"):
            for pattern in getattr(scenario, key) or ():
                if not self._building.closable(pattern):
                    self._unknown(
                        (*path, key), "corridor", pattern, [*self._position, *self._junctions]
                    )

    def _check_head_counts(self) -> None:
        """Before any route is worked out, which takes far longer."""
        for scenario in self._scenarios or [AS_IT_STANDS]:
            building, period = self._building.changed_by(scenario), scenario.period or self._period
            path, people, loads = ("scenarios" if self._scenarios else "trips",), 0.0, 0
            for source in building.sources(scenario.demand, True):
                count = math.ceil(period / INTERVALS.mean(source.every)) if source.every else 1
                people, loads = people + count * source.amount, loads + count * bool(source.every)
            if loads:
                people += period * sum(s.amount for s in building.sources(scenario.demand, False))
            if people > limits.MAX_OCCUPANTS:
                who = "people in the period" if loads else "occupants"
                self._fault(
                    path, f"{people:,.0f} {who} are past the limit of {limits.MAX_OCCUPANTS:,}"
                )
            if loads * (spaces := len(self._position) + len(self._rooms)) > limits.MAX_LOAD_ROWS:
                self._fault(
                    path,
                    f"{loads:,} loads times {spaces:,} corridors and rooms are past the limit of "
                    f"{limits.MAX_LOAD_ROWS:,}; shorten the `period`",
                )

    def _situations(self, closures: list[Closures]) -> Iterator[Situation]:
        if not self._scenarios:
            yield self._building.situation(None, AS_IT_STANDS, (), self._fixed)
        taken: set[str] = set()
        for index, scenario in enumerate(self._scenarios):
            path = ("scenarios", index)
            building = self._with_sound_routes(path, self._building.changed_by(scenario), scenario)
            if building is None:
                continue
            for name, closed in closures[index]:
                if name in taken:
                    self._fault((*path, "name"), f"duplicate name: an earlier one is '{name}' too")
                taken.add(name)
                yield building.situation(name, scenario, closed, self._fixed)

    def _with_sound_routes(
        self, path: Path, building: Building, scenario: Scenario
    ) -> Building | None:
        if not (scenario.to or scenario.leave):
            return building
        corridors, before = [], len(self.faults)
        for part in building.corridors:
            if isinstance(part.to, FreeFork):
                corridors.append(part)
                continue
            try:
                total = share_total(part.to.values(), part.leave)
            except ValueError as error:
                self._fault((*path, "to"), f"for '{part.name}', {error}")
                continue
            if abs(total - 1) > 1e-9:
                cause = f"the shares of '{part.name}' add up to {total:.6g}; scaled to 1"
                self.repairs.append(Fault((*path, "to"), cause))
            to = FrozenMap({target: share / total for target, share in part.to.items()})
            corridors.append(
                part.model_copy(update={"to": to, "leave": part.leave and part.leave / total})
            )
        try:
            TopologicalSorter({part.name: part.to for part in corridors}).prepare()
        except CycleError as error:
            cycle = " -> ".join(error.args[1][::-1][:30])
            self._fault((*path, "to"), f"cycle {cycle}; the network must be acyclic")
        return replace(building, corridors=corridors) if len(self.faults) == before else None

    def _check_everyone_has_a_way(self, situations: Sequence[Situation]) -> None:
        """One fault for each trip or corridor, with the scenarios in which it is stuck."""
        stuck: dict[tuple[Path, str], list[str | None]] = {}
        for situation in situations:
            for source in (*situation.steady.stranded, *situation.crowd.stranded):
                stuck.setdefault(self._place_and_cause(situation, source), []).append(
                    situation.name
                )
        for (path, cause), names in stuck.items():
            self._fault(path, cause + in_scenarios(names))

    def _place_and_cause(self, situation: Situation, source: Source) -> tuple[Path, str]:
        if source.corridor is not None:
            why = "it is shut" if source.corridor in situation.closed else "they have no way out"
            if self._junctions and not self._building.exits:
                why = "the plan has no `exits` for them"
            return ("corridors", self._position[source.corridor]), f"people start here, but {why}"
        if source.trip is None:
            why = (
                "they have no way out"
                if self._building.exits
                else "the plan has no `exits` for them"
            )
            return ("rooms", self._rooms[str(source.origin)]), f"people start here, but {why}"
        path: Path = ("trips", source.trip)
        if situation.scenario.trips is not None:
            path = ("scenarios", self._scenarios.index(situation.scenario), *path)
        *via, ends = source.stops
        by = f" via {listed([f'{stop[0]!r}' for stop in via])}" if via else ""
        return (
            path,
            f"there is no way from '{source.origin}'{by} to {' or '.join(map(repr, ends[:6]))}",
        )
