"""The report's statement of inputs and assumptions, for a reader who has no instance file."""

from collections.abc import Iterator, Sequence
from typing import Any

from sca_opt.errors import listed
from sca_opt.network import Congestion, Corridor, Network
from sca_opt.network.choices.freedom import every_freedom
from sca_opt.network.draws import Draw, in_words
from sca_opt.network.kinds import KINDS
from sca_opt.network.network import is_plan
from sca_opt.network.scenarios import BY_CORRIDOR, is_by_name
from sca_opt.network.shares import FreeFork
from sca_opt.network.trips import Trip
from sca_opt.network.views import views_of
from sca_opt.results.names import Names, names_of
from sca_opt.results.numbers import NOTHING, amount, duration, figure, percent
from sca_opt.results.table import Table
from sca_opt.simulation.evacuation.crowds import crowds_of

GEM = (
    "Figures are from the Generalized Expansion Method (GEM), an approximation that treats each "
    "part as a queue in which people slow as it fills, and passes the blocking of a full part back "
    "to those that feed it."
)
EVACUATION = (
    "In an evacuation each person keeps one route, and nobody turns back. Occupants start spread "
    "evenly along their part or room, and those of a trip at its junction, each after their delay. "
    "A part admits people while it has room, and no faster than it can pass them. Everyone in it "
    "walks at the speed that their number allows, times their own speed factor. A two-way part is "
    "one space: both directions count in its density, and share what it can pass. Where several "
    "queues wait for one part they take turns, in proportion to the priorities of the parts that "
    "they wait in, which are 1 unless given. People who wait for each other's full parts change "
    "places, so nobody is stuck."
)
ROOMS = (
    "A room is one space with any number of doors, which fills and slows as a whole: crowding at "
    "one of its doors does not show in its density. For steady demand it only adds its walk to the "
    "choice of route. Rooms are given, not sized."
)
DRAWS = (
    "A range is drawn uniformly. Delays and speed factors are drawn for each person, anew in "
    "each run."
)
LOADS = (
    "A trip that repeats brings a load at time 0, and again at its interval until the period ends. "
    "Its head count and its interval are drawn for each load, and a load's time counts from its "
    "own arrival. Steady trips walk among the loads."
)


def _curve(curve: Congestion, steps: str) -> str:
    text = {
        "exponential": f"Exponential speed curve: {curve.free_speed:g} m/s alone, "
        f"{curve.speed_a:g} m/s at {curve.density_a:g} and "
        f"{curve.speed_b:g} m/s at {curve.density_b:g} persons/m\u00b2",
        "linear": f"Speed falls linearly from {curve.free_speed:g} m/s to a stand",
        "constant": f"Constant speed of {curve.free_speed:g} m/s",
        "sfpe": "SFPE speed curve",
        "weidmann": "Weidmann's speed curve, from 1.34 m/s",
    }.get(curve.model)
    if text is None:
        points = [f"{speed:.3g} m/s at {density:.3g}" for density, speed in curve.points or ()]
        text = f"Measured speeds, by persons/m\u00b2: {listed(points, 8)}"
    return text + steps + ("; the flow does not fall in a jam" if curve.hold_peak else "")


def _stated_flows(floor: Corridor) -> str:
    down, up, unit = floor.specific_flow, floor.specific_flow_up, "for each metre of clear width"
    if up:
        other = f"{down:g}" if down else "that of the curve"
        return f"; passes at most {up:g} persons/s up and {other} down, {unit}"
    return f"; passes at most {down:g} persons/s {unit}, also in a jam" if down else ""


def _unless(usual: float, draw: Draw) -> str:
    return NOTHING if draw == usual else in_words(draw)


def _behaviour(part: Corridor) -> str:
    waiting = f"{part.waiting_places or 0:g} waiting places"
    if part.has_floor:
        steps = (
            f", on risers of {part.riser:g} m and treads of {part.tread:g} m" if part.riser else ""
        )
        text = f"{_curve(part.congestion, steps)}; jam at {part.jam_density:g} persons/m\u00b2"
        text += _stated_flows(part)
    elif part.has_width:
        text = f"{part.specific_flow:g} persons/s and {waiting} for each metre of clear width"
    else:
        text = f"{60 * (part.unit_flow or 0):.4g} persons/min and {waiting} for each {part.kind}"
        text += f", moving at {part.speed:g} m/s" if part.speed else ""
    return text + (
        f"; {part.boundary_layer:g} m unused at each side" if part.boundary_layer else ""
    )


def _allowed(part: Corridor) -> str:
    unit, what = (" m", "width") if part.has_width else (" units", "units")
    if given := getattr(part, what) or part.capacity:
        return f"given: {given:g}{unit if getattr(part, what) else ' places'}"
    ends = (("from", getattr(part, f"min_{what}")), ("up to", getattr(part, f"max_{what}")))
    texts = [f"{word} {value:g}{unit}" for word, value in ends if value]
    texts += [f"one of {listed([f'{w:g}' for w in part.widths], 5)} m"] if part.widths else []
    return ", ".join(texts) or "any"


def statements(network: Network) -> list[str]:
    totals = [sum(part.arrival_rate for part in view.network) for view in views_of(network)]
    total = (
        f"{min(totals):.4g} to {max(totals):.4g}" if len(set(totals)) > 1 else f"{totals[0]:.4g}"
    )
    routes = " ".join(_route_statements(network))
    crowds = list(_crowd_statements(network))
    if crowds and not any(totals):
        return [routes, *crowds]
    lanes = " For this demand each direction has its own lane, and the two do not slow each other."
    steady = (
        f"Demand is steady and random (Poisson): {total} persons/s in all, for "
        f"{duration(network.period)}. {routes}{lanes * is_plan(network)} At most "
        f"{percent(network.epsilon)} of people may find a part full, unless its row gives another "
        f"threshold. {GEM}"
    )
    return [steady, *crowds]


def _route_statements(network: Network) -> Iterator[str]:
    freedoms = every_freedom(network)
    has_choice = any(each.can_be_diverted for each in freedoms)
    if not is_plan(network):
        yield "People follow fixed shares, and never turn back."
        yield from ["Where a part leads to a list of others, the shares are chosen."] * has_choice
        return
    yield (
        "People take the way that is quickest when nobody is about, and ways that tie share them "
        "equally."
    )
    if has_choice:
        most = "their trip's detour" if network.detour is None else f"{network.detour:g} s"
        yield f"But they may be sent by any way that is up to {most} slower, in chosen shares."
    elif any(each.is_free for each in freedoms):
        yield "A crowd is shared among those ways so that it is out soonest."
    yield from ["Routes that the input fixes come first."] * bool(network.routes)


def _crowd_statements(network: Network) -> Iterator[str]:
    if crowds := crowds_of(network):
        yield f"{EVACUATION} {DRAWS}" if any(crowd.is_random for crowd in crowds) else EVACUATION
    if any(crowd.is_repeated for crowd in crowds):
        other = ", unless a scenario has its own" * bool(network.scenarios)
        yield f"{LOADS} The period is {duration(network.period)}{other}."
    if network.rooms:
        yield ROOMS


def input_tables(network: Network) -> list[Table]:
    """Tables of the parts and rooms, their numbered speed or flow models, trips and scenarios."""
    models: dict[str, int] = {}
    names = names_of(network)
    has_flow = any(map(network.demand, network.names))
    rows = []
    for part in network:
        shares = {names.parts.distinct(name): share for name, share in part.to.items()}
        routes = [n if share == 1 else f"{n} {percent(share)}" for n, share in shares.items()]
        routes = [" or ".join(shares)] if isinstance(part.to, FreeFork) else routes
        routes += [f"outside {percent(part.leave)}"] if part.leave and part.to else []
        if part.directions:
            word = " to " if len(part.directions) == 1 else " to and from "
            routes = [word.join(map(names.place, part.directions[0]))]
            routes += [f"top at {names.place(part.top)}"] if part.top else []
        rows.append(
            [
                names.parts.cell(part.name),
                part.kind,
                ", ".join(routes) or "outside",
                _allowed(part),
                f"{part.length:g}" if part.has_floor or part.speed else NOTHING,
                figure(part.arrival_rate) if part.arrival_rate else NOTHING,
                figure(network.demand(part.name)) if has_flow else NOTHING,
                percent(part.epsilon or network.epsilon) if has_flow else NOTHING,
                amount(part.occupants or None),
                in_words(part.delay) if part.occupants else NOTHING,
                _unless(1, part.speed_factor) if part.occupants or part.arrival_rate else NOTHING,
                _unless(1, part.priority),
                f"{part.cost:,.10g} a {KINDS[part.kind].priced_by}",
                str(models.setdefault(_behaviour(part), len(models) + 1)),
            ]
        )
    headers = ["part", "kind", "leads to", "size allowed", "length (m)", "from outside (persons/s)"]
    headers += ["demand (persons/s)", "threshold", "occupants", "delay (s)"]
    headers += ["speed factor", "priority", "cost", "model"]
    rooms = _rooms_table(network, models)
    legend = [[str(number), text] for text, number in models.items()]
    tables = [
        Table("Parts", headers, rows, 4),
        rooms,
        Table("Models", ["model", "what it assumes"], legend, 2),
        _trips_table(network),
        _scenarios_table(network),
    ]
    return [table.without_blank_columns() for table in tables if table.rows]


def _rooms_table(network: Network, models: dict[str, int]) -> Table:
    """Adds the rooms' models to `models`."""
    rows = [
        [
            names_of(network).parts.cell(room.name),
            *(
                (in_words(room.delay), _unless(1, room.speed_factor))
                if room.people
                else [NOTHING] * 2
            ),
            amount(room.area),
            f"{room.length:.3g}",
            amount(room.load_factor),
            amount(room.people or None),
            _unless(1, room.priority),
            str(models.setdefault(_behaviour(room.as_part()), len(models) + 1)),
        ]
        for room in network.rooms
    ]
    headers = ["room", "delay (s)", "speed factor", "area (m\u00b2)", "walk (m)"]
    headers += ["load factor (m\u00b2 a person)", "occupants", "priority", "model"]
    return Table("Rooms", headers, rows, 3)


def _trip_lists(network: Network) -> list[tuple[str, Sequence[Trip]]]:
    """The plan's own, and those of each scenario."""
    return [
        (NOTHING, network.trips),
        *((each.name, each.trips or ()) for each in network.scenarios),
    ]


def _trips_table(network: Network) -> Table:
    place = names_of(network).place
    rows = [
        [
            place(trip.origin),
            " or ".join(map(place, trip.to or ())) or "the exits",
            ", ".join(map(place, trip.via or ())) or NOTHING,
            scenario,
            figure(trip.rate),
            NOTHING if trip.occupants is None else in_words(trip.occupants),
            in_words(trip.every) if trip.every else NOTHING,
            in_words(trip.delay) if trip.occupants else NOTHING,
            _unless(1, trip.speed_factor),
            amount(trip.detour),
        ]
        for scenario, trips in _trip_lists(network)
        for trip in trips
    ]
    headers = [
        "trip from",
        "to the nearest of",
        "via",
        "scenario",
        "persons/s",
        "occupants",
        "every (s)",
        "delay (s)",
        "speed factor",
        "detour (s)",
    ]
    return Table("Trips", headers, rows, 4)


def trips_by_start(network: Network) -> Table:
    """In place of a list of trips that would fill many pages."""
    found: dict[tuple[str, str], list[Trip]] = {}
    for scenario, trips in _trip_lists(network):
        for trip in trips:
            found.setdefault((names_of(network).place(trip.origin), scenario), []).append(trip)
    rows = [
        [*start, f"{len(trips):,}", figure(sum(trip.rate or 0 for trip in trips) or None)]
        for start, trips in found.items()
    ]
    headers = ["trips from", "scenario", "trips", "persons/s in all"]
    note = "Each trip is listed on screen, but not in print."
    return Table("Trips, by their start", headers, rows, 2, note=note).without_blank_columns()


def _replacement(value: Any, names: Names) -> str:
    """A draw, or a table by name of draws, numbers or shares."""
    if isinstance(value, FreeFork):
        return " or ".join(map(names.place, value))
    if is_by_name(value):
        return ", ".join(
            f"{names.place(name)}: {_replacement(own, names)}" for name, own in value.items()
        )
    return in_words(value)


def _scenarios_table(network: Network) -> Table:
    rows, names = [], names_of(network)
    for view in views_of(network):
        if view.name and view.situation:
            own = vars(view.situation.scenario)
            changes = [
                f"{key}: {_replacement(own[key], names)}"
                for key in BY_CORRIDOR
                if own[key] is not None
            ]
            changes += ["its own trips"] * (own["trips"] is not None)
            total = sum(part.arrival_rate for part in view.network)
            rows.append(
                [
                    view.name,
                    names.parts.listed(view.situation.closed, 6) or NOTHING,
                    "; ".join(changes) or NOTHING,
                    amount(view.situation.scenario.demand),
                    figure(total) if total else NOTHING,
                    percent(view.network.epsilon) if total else NOTHING,
                    duration(view.network.period),
                ]
            )
    headers = ["scenario", "shut", "replaced", "factor on demand", "in all (persons/s)"]
    return Table("Scenarios", [*headers, "threshold", "period"], rows, 3)
