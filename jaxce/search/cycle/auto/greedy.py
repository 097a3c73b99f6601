"""The quickest search: send each train on the trip that wastes least, of the next few in an order.

It is plain Python, and takes a small part of the time of the narrowest beam.
"""

import math
from bisect import bisect
from collections.abc import Callable, Sequence

from jaxce.model.cycle.single import Simulation
from jaxce.model.cycle.step import Cycle

_CHOICES = 12
_QUEUE_JUMPING = 0.03  # the penalty for each place, in units
_PUSHING = 2  # of delaying the next train at the port, which may delay others
_GAPS = 0.5  # of port time that is too short for an unloading


def reordered(
    cycle: Cycle, order: Sequence[int], first: int, unit: float, going: Callable[[], bool]
) -> tuple[list[int], int]:
    """`order`, rearranged from trip `first` while there is `going`; and the trips it tried."""
    simulation, queue, sequence = Simulation(cycle, []), _PortQueue(cycle), []
    away = (cycle.outbound + cycle.load + cycle.inbound).tolist()
    waiting = list(enumerate(order))[::-1]
    choices: list[tuple[int, int]] = []
    tried = 0
    for trip in range(len(order)):
        if trip % 64 == 0 and not going():
            break
        while waiting and len(choices) < (_CHOICES if trip >= first else 1):
            choices.append(waiting.pop())
        depart, least = simulation.ready(), math.inf
        tried += len(choices)
        for place, silo in choices:
            journey = simulation.travel(silo, depart)
            penalty = journey[-1] - depart - away[silo] + _QUEUE_JUMPING * unit * place
            if penalty < least and (penalty := penalty + queue.penalty(journey[-1])) < least:
                least, chosen = penalty, (place, silo, journey)
        place, silo, journey = chosen
        choices.remove((place, silo))
        simulation.book(silo, journey)
        queue.join(journey[-1])
        sequence.append(silo)
    return sequence + [silo for _, silo in (*choices, *reversed(waiting))], tried


class _PortQueue:
    """A forecast of when the trains that are out will unload, at one fast bay that never shuts."""

    def __init__(self, cycle: Cycle) -> None:
        self.slot, self.trains = int(cycle.unload) / len(cycle.port_bays), len(cycle.available)
        self.arrivals, self.starts = [-math.inf], [-math.inf]

    def penalty(self, arrive: int) -> float:
        """What a train that arrives then would waste."""
        place, slot, starts = bisect(self.arrivals, arrive), self.slot, self.starts
        start = starts[place - 1] + slot
        if arrive < start:
            penalty = start - arrive
        else:
            penalty, start = _GAPS * ((arrive - start) % slot) if place > 1 and slot else 0, arrive
        if place < len(starts) and start + slot > starts[place]:
            penalty += _PUSHING * (start + slot - starts[place])
        return penalty

    def join(self, arrive: int) -> None:
        place, starts = bisect(self.arrivals, arrive), self.starts
        self.arrivals.insert(place, arrive)
        starts.insert(place, max(arrive, starts[place - 1] + self.slot))
        while (place := place + 1) < len(starts) and starts[place] < starts[place - 1] + self.slot:
            starts[place] = starts[place - 1] + self.slot
        if len(starts) > self.trains + 1:
            del self.arrivals[1], starts[1]
