"""Find the keys of a kind of train that its trains' positions leave without effect."""

from jaxce.errors import InputError, Place
from jaxce.problem import Problem, Trains
from jaxce.values import derived


def position_doubts(problem: Problem, is_port_new: bool = False) -> list[InputError]:
    """A warning for each such key.

    `roll` leaves each kind a port at which one of its trains is, for any train that is added. So
    such a port is remarked on only if it has just been given.
    """
    rows = {position.train - 1: row for row, position in enumerate(problem.positions, 1)}
    fleet, ports, doubts = derived.fleet(problem), derived.port_names(problem), []

    def doubt(place: Place, train: int, key: str) -> InputError:
        fault = f"this is ignored for {derived.train_label(problem, train)}, which has a position"
        fix = f"change the {key} of that instead (positions.{rows[train]}.{key})"
        if key == "time" and problem.positions[rows[train] - 1].is_under_way:
            fix = f"it is on a trip (positions.{rows[train]}), so give it an outage instead"
        return InputError(f"{fault}; {fix}", place)

    for at, kind in enumerate(derived.kinds_of(problem)):
        place: Place = ("trains",) if isinstance(problem.trains, Trains) else ("trains", at)
        own = [number for number, train in enumerate(fleet) if train.kind == at]
        times = kind.available if isinstance(kind.available, tuple) else [kind.available] * len(own)
        for train, time in zip(own, times, strict=True):
            if time not in (0, fleet[train].available):
                doubts.append(doubt((*place, "available"), train, "time"))
                break
        elsewhere = [train for train in own if kind.port not in ("", ports[fleet[train].port])]
        if elsewhere and (is_port_new or elsewhere == own):
            doubts.append(doubt((*place, "port"), elsewhere[0], "port"))
    return doubts
