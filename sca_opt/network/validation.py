"""Turn raw instance data into records, finding every fault in one pass."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from typing import Any, TypeVar

from sca_opt import limits
from sca_opt.errors import suggestion
from sca_opt.network.corridor import Corridor
from sca_opt.network.fields import (
    Fault,
    FaultsError,
    Path,
    Record,
    check_detour,
    check_epsilon,
    check_name,
    check_names,
    check_period,
)
from sca_opt.network.junctions import Junction
from sca_opt.network.kinds import FIXING_KEYS, USUAL_KIND, kind_named, takes
from sca_opt.network.patterns import matching, matching_any
from sca_opt.network.rooms import Room
from sca_opt.network.routes import Route
from sca_opt.network.rules import SYNTAX, Rule
from sca_opt.network.scenarios import Scenario
from sca_opt.network.shares import FreeFork, check_shares, share_total
from sca_opt.network.situation_checks import NOT_A_PLAN, SituationChecks, too_many_scenarios
from sca_opt.network.situations import Building, Situation
from sca_opt.network.trips import Trip

RecordT = TypeVar("RecordT", bound=Record)
ValueT = TypeVar("ValueT")

DEFAULT_EPSILON = 0.001
DEFAULT_PERIOD = 3600.0
TOP_KEYS = (
    "format",
    "name",
    "epsilon",
    "period",
    "defaults",
    "corridors",
    "rules",
    "exits",
    "rooms",
    "junctions",
    "trips",
    "scenarios",
    "detour",
    "routes",
)
_OWN_KEYS = ("name", "label", "to", "leave", "start", "end", "top")
_ALSO_FOR_ROOMS = ("delay", "speed_factor")
# Looking for the nearest name costs a pass over all names, so a badly broken file gets few.
_MOST_SUGGESTIONS = 20


def describe(path: Path, data: Mapping[str, Any]) -> str:
    """A place in words, such as "corridor 'hall' (number 3), length"."""
    if len(path) < 2 or not isinstance(path[1], int):
        return ", ".join(map(str, path))
    entry = data[str(path[0])][path[1]]
    keys = dict(entry) if isinstance(entry, Mapping | Record) else {}
    label, noun = keys.get("name") or keys.get("kind"), str(path[0]).removesuffix("s")
    if origin := keys.get("from") or keys.get("origin"):
        label, noun = (origin, f"{noun} from") if noun in ("trip", "route") else (label, noun)
    owner = f"{noun} {str(label)!r} (number {path[1] + 1})" if label else f"{noun} {path[1] + 1}"
    return ", ".join(filter(None, (owner, describe(path[2:], keys))))


@dataclass
class Validation:
    """The records of an instance, with its faults and the repairs that were made."""

    name: str | None = None
    epsilon: float = DEFAULT_EPSILON
    period: float = DEFAULT_PERIOD
    corridors: list[Corridor] = field(default_factory=list)
    rules: list[Rule] = field(default_factory=list)
    exits: tuple[str, ...] = ()
    rooms: list[Room] = field(default_factory=list)
    junctions: list[Junction] = field(default_factory=list)
    trips: list[Trip] = field(default_factory=list)
    scenarios: list[Scenario] = field(default_factory=list)
    detour: float | None = None
    routes: list[Route] = field(default_factory=list)
    situations: tuple[Situation, ...] = ()  # none for a network of shares with no scenarios
    faults: list[Fault] = field(default_factory=list)
    repairs: list[Fault] = field(default_factory=list)
    # Kept apart from the records, so that a faulty corridor still counts in the graph checks.
    _position: dict[str, int] = field(default_factory=dict)
    _shares: dict[int, dict[str, float]] = field(default_factory=dict)
    _are_routes_known: bool = True  # not if a plan or scenarios could not be worked out

    def run(self, data: Mapping[str, Any]) -> None:
        if not self._format_is_known(data.get("format", limits.FORMAT)):
            return
        for key in data:
            if key not in TOP_KEYS:
                hint = "; it belongs to a corridor or under [defaults]"
                hint = hint if key in Corridor.model_fields else suggestion(key, TOP_KEYS)
                self._fault((str(key),), f"unknown key{hint}")
        if data.get("name") is not None:
            self.name = self._checked(("name",), check_name, data["name"])
        if data.get("epsilon") is not None:
            self.epsilon = self._checked(("epsilon",), check_epsilon, data["epsilon"]) or 0.0
        if data.get("period") is not None:
            self.period = self._checked(("period",), check_period, data["period"]) or 0.0
        if data.get("detour") is not None:
            self.detour = self._checked(("detour",), check_detour, data["detour"])
        defaults = self._defaults(data.get("defaults") or {})
        entries = self._entries(data, "corridors")
        if self._is_past_limits(len(entries), data.get("scenarios")):
            return
        if not data.get("corridors"):
            self._fault(("corridors",), "the network is empty; give at least one corridor")
        for index, entry in entries:
            self._add_corridor(index, entry, defaults)
        self._check_shares()
        self._add_situations(data, defaults)
        self._add_junctions(data, are_ends_known=0 < len(self.corridors) == len(entries))
        for index, entry in self._entries(data, "rules"):
            self._add_rule(index, entry)
        self.faults = list(dict.fromkeys(self.faults))

    def _fault(self, path: Path, cause: str) -> None:
        self.faults.append(Fault(path, cause))

    def _checked(self, path: Path, check: Callable[[Any], ValueT], value: object) -> ValueT | None:
        try:
            return check(value)
        except ValueError as error:
            self._fault(path, str(error))
            return None

    def _format_is_known(self, version: object) -> bool:
        if isinstance(version, bool) or not isinstance(version, int | float) or version < 1:
            self._fault(("format",), f"must be the number {limits.FORMAT}, not {version!r:.40}")
        elif version != limits.FORMAT:
            cause = f"format {version} is newer than this release reads ({limits.FORMAT})"
            self._fault(("format",), f"{cause}; upgrade sca_opt")
            return False
        return True

    def _is_past_limits(self, corridors: int, scenarios: object) -> bool:
        """From the counts alone, since reading so many entries would take long."""
        if corridors > limits.MAX_CORRIDORS:
            cause = f"{corridors:,} corridors are past the limit of {limits.MAX_CORRIDORS:,}"
            self._fault(("corridors",), cause)
            return True
        count = len(scenarios) if isinstance(scenarios, list | tuple) else 0
        if too_many := too_many_scenarios(count, corridors):
            self._fault(("scenarios",), too_many)
        return bool(too_many)

    def _entries(self, data: Mapping[str, Any], section: str) -> list[tuple[int, Any]]:
        entries = data.get(section) or []
        if not isinstance(entries, list | tuple):
            self._fault((section,), f"must be a list of tables ([[{section}]] in TOML)")
            return []
        usable = []
        for index, entry in enumerate(entries):
            if isinstance(entry, Mapping | Record):
                usable.append((index, entry))
            else:
                self._fault((section, index), f"must be a table of keys, not {entry!r:.40}")
        return usable

    def _defaults(self, defaults: object) -> dict[str, Any]:
        if not isinstance(defaults, Mapping):
            self._fault(("defaults",), "must be a table of corridor keys")
            return {}
        for key in _OWN_KEYS:
            if key in defaults:
                self._fault(("defaults", key), "cannot have a default; give it on each corridor")
        shared = {str(key): value for key, value in defaults.items() if key not in _OWN_KEYS}
        try:
            # Parsing once saves checking a long list of widths or points for every corridor.
            probe = Corridor(**{"name": "defaults", "length": 1.0, **shared})
        except FaultsError as error:
            for fault in error.faults:
                if not fault.depends_on_other_keys:
                    self._fault(("defaults", *fault.path), fault.cause)
            return shared
        return {key: getattr(probe, key) for key in shared}

    def _record(
        self, kind: type[RecordT], path: Path, entry: Any, inherited: Mapping[str, Any]
    ) -> RecordT | None:
        if isinstance(entry, kind):
            return entry
        try:
            return kind(**inherited, **{str(key): value for key, value in dict(entry).items()})
        except FaultsError as error:
            for fault in error.faults:
                from_defaults = fault.path and fault.path[0] in inherited
                self._fault((*(("defaults",) if from_defaults else path), *fault.path), fault.cause)
            return None

    def _add_corridor(self, index: int, entry: Any, defaults: Mapping[str, Any]) -> None:
        path, keys = ("corridors", index), dict(entry)
        replaced = FIXING_KEYS if any(key in keys for key in FIXING_KEYS) else ()
        inherited = {k: v for k, v in defaults.items() if k not in keys and k not in replaced}
        kind = keys.get("kind") or defaults.get("kind", USUAL_KIND)
        inherited = {key: value for key, value in inherited.items() if takes(kind, key)}
        if kind_named(kind).has_steps and defaults.get("kind") != kind:  # It keeps its own curve.
            inherited = {
                k: v for k, v in inherited.items() if k not in ("congestion", "jam_density")
            }
        if kind_named(kind).priced_by == "place":  # A default flow is that of the doors.
            inherited.pop("specific_flow", None)
        corridor = self._record(Corridor, path, entry, inherited)
        with suppress(ValueError):  # The record has reported it.
            name = corridor.name if corridor else check_name(keys.get("name"))
            if self._position.setdefault(name, index) != index:
                self._fault((*path, "name"), f"duplicate name: an earlier corridor is '{name}' too")
        try:
            shares = self._shares[index] = corridor.to if corridor else check_shares(keys.get("to"))
        except ValueError:
            return
        if isinstance(shares, FreeFork):
            self.corridors += [corridor.replace()] if corridor else []  # with equal shares again
            return
        leave = corridor.leave if corridor else keys.get("leave")
        if leave is not None and not (isinstance(leave, int | float) and 0 <= leave <= 1):
            return
        place = (*path, "to" if shares else "leave")
        total = self._checked(place, lambda own: share_total(own, leave), shares.values())
        if corridor and total:
            if abs(total - 1) > 1e-9:
                self.repairs.append(Fault(place, f"the shares add up to {total:.6g}; scaled to 1"))
                corridor = corridor.replace(
                    to={target: share / total for target, share in shares.items()},
                    leave=leave and leave / total,
                )
            self.corridors.append(corridor)

    def _unknown_corridor(self, path: Path, name: str) -> None:
        hint = suggestion(name, self._position) if len(self.faults) < _MOST_SUGGESTIONS else ""
        self._fault(path, f"unknown corridor '{name}'{hint}")

    def _check_shares(self) -> None:
        for index, shares in self._shares.items():
            for target in shares:
                if target not in self._position:
                    self._unknown_corridor(("corridors", index, "to"), target)
        successors = {name: self._shares.get(i, {}) for name, i in self._position.items()}
        try:
            TopologicalSorter(successors).prepare()
        except CycleError:
            self._name_cycles(successors)

    def _name_cycles(self, successors: Mapping[str, Mapping[str, float]]) -> None:
        import networkx as nx

        graph = nx.DiGraph([(name, target) for name, to in successors.items() for target in to])
        for knot in nx.strongly_connected_components(graph):
            if len(knot) == 1 and not graph.has_edge(*knot, *knot):
                continue
            first = min(knot, key=self._position.__getitem__)
            cycle = [arc[0] for arc in nx.find_cycle(graph.subgraph(knot), first)]
            shown = cycle if len(cycle) <= 30 else [*cycle[:15], "...", *cycle[-15:]]
            cause = f"cycle {' -> '.join([*shown, cycle[0]])}; the network must be acyclic"
            self._fault(("corridors", self._position[cycle[0]], "to"), cause)

    def _add_situations(self, data: Mapping[str, Any], defaults: Mapping[str, Any]) -> None:
        if data.get("exits") not in (None, [], ()):
            self.exits = self._checked(("exits",), check_names, data["exits"]) or ()
        for index, entry in self._entries(data, "rooms"):
            inherited = {
                k: defaults[k] for k in _ALSO_FOR_ROOMS if k in defaults.keys() - dict(entry).keys()
            }
            self.rooms += filter(None, [self._record(Room, ("rooms", index), entry, inherited)])
        self.trips = self._records(Trip, data, "trips")
        self.scenarios = self._records(Scenario, data, "scenarios")
        self.routes = self._records(Route, data, "routes")
        if (people := sum(c.occupants for c in self.corridors)) > limits.MAX_OCCUPANTS:
            cause = f"{people:,} occupants are past the limit of {limits.MAX_OCCUPANTS:,}"
            self._fault(("corridors",), cause)
        if not self.faults:
            checks = SituationChecks(
                Building(self.corridors, self.exits, self.trips, self.rooms, self.detour),
                self.scenarios,
                self.period,
                self.routes,
            )
            self.situations = checks.run()
            self.faults += checks.faults
            self.repairs += checks.repairs
        is_layered = data.get("scenarios") or any(c.start for c in self.corridors)
        self._are_routes_known = not (is_layered and self.faults)

    def _add_junctions(self, data: Mapping[str, Any], are_ends_known: bool) -> None:
        ends = {end for part in self.corridors for end in (part.start, part.end) if end}
        seen = set()
        for index, entry in self._entries(data, "junctions"):
            path = ("junctions", index)
            if (junction := self._record(Junction, path, entry, {})) is None:
                continue
            if (name := junction.name) in seen:
                self._fault((*path, "name"), f"duplicate name: an earlier junction is '{name}' too")
            elif are_ends_known and not ends:
                self._fault(("junctions",), NOT_A_PLAN)
            elif are_ends_known and name not in ends:
                hint = suggestion(name, ends) if len(self.faults) < _MOST_SUGGESTIONS else ""
                self._fault((*path, "name"), f"no corridor starts or ends at '{name}'{hint}")
            elif junction.label is None and junction.x is None and junction.level is None:
                cause = "has no effect: give it a `label`, a `level`, or `x` and `y`"
                self.repairs.append(Fault(path, cause))
            else:
                self.junctions.append(junction)
            seen.add(name)

    def _records(self, kind: type[RecordT], data: Mapping[str, Any], section: str) -> list[RecordT]:
        entries = self._entries(data, section)
        return [r for i, entry in entries if (r := self._record(kind, (section, i), entry, {}))]

    def _turns(self, rule: Rule) -> Iterable[tuple[str, str]]:
        if self.situations:
            return (
                t for each in self.situations if each.is_among(rule.scenarios) for t in each.turns
            )
        return ((name, to) for name, i in self._position.items() for to in self._shares.get(i, {}))

    @property
    def _is_rerouted(self) -> bool:
        """Whether other turns may be taken than those of the quickest ways."""
        trips = [*self.trips, *(trip for each in self.scenarios for trip in each.trips or ())]
        return bool(self.routes) or {self.detour, *(trip.detour for trip in trips)} != {None}

    def _has_crowd(self, rule: Rule) -> bool:
        if self.situations:
            chosen = [each for each in self.situations if each.is_among(rule.scenarios)]
            return not chosen or any(each.crowd.flow for each in chosen)
        return any(part.occupants for part in self.corridors)

    def _check_scenarios_of(self, path: Path, rule: Rule) -> None:
        known = [scenario.name for scenario in self.scenarios]
        for pattern in rule.scenarios or ():
            if not any(each.name and each.is_among([pattern]) for each in self.situations):
                self._fault(path, f"unknown scenario '{pattern}'{suggestion(pattern, known)}")

    def _add_rule(self, index: int, entry: Any) -> None:
        path = ("rules", index)
        rule = self._record(Rule, path, entry, {})
        if rule is None:
            return
        if rule.name and any(rule.name == earlier.name for earlier in self.rules):
            self._fault((*path, "name"), f"duplicate name: an earlier rule is '{rule.name}' too")
        self.rules.append(rule)
        if (
            (syntax := SYNTAX[rule.kind]).about == "crowds"
            and not self.faults
            and not self._has_crowd(rule)
        ):
            self._fault(path, f"{rule.kind} needs `occupants`, and there are none")
        if self._are_routes_known:
            self._check_scenarios_of((*path, "scenarios"), rule)
        rooms = dict.fromkeys((room.name for room in self.rooms), 0)
        known = self._position | rooms if syntax.about == "crowds" else self._position
        unmatched = [p for p in rule.corridors or () if not matching(p, known)]
        for pattern in unmatched:
            if matching(pattern, rooms):
                cause = f"'{pattern}' is a room, which only the rules on crowds can cover"
                self._fault((*path, "corridors"), cause)
            else:
                self._unknown_corridor((*path, "corridors"), pattern)
        names = set(matching_any(rule.corridors, known))
        if unmatched or not names:
            return
        unfit = {
            c.name: c.kind for c in self.corridors if c.name in names and not rule.applies_to(c)
        }
        named = [name for name in unfit if name in (rule.corridors or ())]
        if unfit and (named or unfit.keys() == names):
            name = next(iter(named or unfit))
            self._fault(
                path, f"{rule.kind} makes no sense for '{name}', of the kind '{unfit[name]}'"
            )
            return
        names -= unfit.keys()
        if syntax.needs_two_parts and len(names) < 2:
            self._fault(path, f"matches one corridor, but {rule.kind} needs two or more")
        is_judged = syntax.about == "turns" and self._are_routes_known and not self._is_rerouted
        if is_judged and not any(map(names.issuperset, self._turns(rule))):
            self._fault(path, "matches no corridor that leads into another that it matches")


def rule_names(rules: Collection[Rule]) -> list[str]:
    """A distinct name for each rule: its own, or its kind with a number if that is taken."""
    taken = {rule.name for rule in rules}
    unnamed = Counter(rule.kind for rule in rules if rule.name is None)
    names = []
    for position, rule in enumerate(rules, start=1):
        name = rule.name or rule.kind
        crowded = rule.name is None and unnamed[rule.kind] > 1
        while rule.name is None and (crowded or name in taken):
            name, crowded = f"{name} {position}", False
        taken.add(name)
        names.append(name)
    return names
