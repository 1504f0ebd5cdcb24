"""A building of rooms, stairs and doors, with one way out of each, as jupedsim-network has it."""

import jupedsim_network as peer

import sca_opt
from sca_opt.queueing.peaks import specific_peak

_OUTSIDE = "outside"


def peer_simulation(network: sca_opt.Network) -> peer.NetworkSimulation:
    """Rooms and stairs are its nodes. Doors, and the ends of stairs, are its links."""
    graph, crowds = peer.Network(), []
    graph.add_safe(_OUTSIDE)
    floors = [part for part in network if part.has_floor]
    for part in floors:
        size = {"length": part.length, "width": part.width}
        if part.kind == "stair":
            graph.add_stair(part.name, riser=part.riser, tread=part.tread, **size)
        else:
            graph.add_room(part.name, **size)
    for part in floors:
        after = network[next(iter(part.to))] if part.to else None
        door = after if after and after.kind == "door" else None
        target = next(iter((door or part).to), _OUTSIDE)
        # A link has one width, so it takes that of the tightest of what it stands for.
        stairs = [c for c in network if c.kind == "stair" and c.name in (part.name, target)]
        tightest = min([*stairs, *filter(None, [door])], key=_peak_flow, default=part)
        flow = {"specific_flow": tightest.specific_flow} if tightest is door else {}
        # Those who start in a room are spread along it, and those who enter it cross it.
        is_entered = any(part.name in other.to for other in network)
        link = {"width": tightest.width, "length": part.length * is_entered, "bidirectional": False}
        kind = {"stair": "stair", "door": "door"}.get(tightest.kind, "opening")
        graph.connect(part.name, target, kind=kind, **link, **flow)
        if part.occupants:
            distance = 0.0 if is_entered else peer.Uniform(0, part.length)
            delay = peer.Uniform(*part.delay) if isinstance(part.delay, tuple) else part.delay
            crowds.append(
                peer.Population(
                    part.name, part.occupants, pre_movement=delay, start_distance=distance
                )
            )
    return peer.NetworkSimulation(graph, crowds, t_max=100_000)


def _peak_flow(part: sca_opt.Corridor) -> float:
    return specific_peak(part) * ((part.width or 0) - part.lost_width)
