"""A narrow beam in NumPy, which needs no compilation and can be cut off at any trip.

It has the step and the weights of the compiled beam, and a guide with the same terms (see `guide`).
But here every operation costs a microsecond whatever its size, so the guide has no loops: it sees
the port as one fast bay on its open clock, where a queue has a closed form.
"""

from collections.abc import Sequence

import numpy as np

from jaxce.engine.calendar import open_time, work_ends
from jaxce.model.cycle import step
from jaxce.model.cycle.single import Simulation
from jaxce.model.cycle.step import IDLE, Cycle, Journey, State
from jaxce.search.cycle.auto.weights import Scales, Weights

_SHORTLIST = 3  # extensions for each place in the beam, among which near-duplicates are sought
_SLOTS = 2**16
_FLEET = 0.3  # the fleet's least weight: a narrow beam cannot wait to see the harm of a queue


class HostBeam:
    """Keeps the trips `kept`, and chooses those that follow."""

    def __init__(self, cycle: Cycle, kept: Sequence[int], width: int, weights: Weights) -> None:
        self.cycle, self.kept, self.width, self.trip = cycle, kept, width, len(kept)
        self._guide, self._silos = _Guide(cycle, weights), np.arange(len(cycle.trips))[:, None]
        self._state = State(*(times[..., None] for times in Simulation(cycle, kept).state()))
        made = np.bincount(np.array(kept, int), minlength=len(cycle.trips))
        self._left = (cycle.trips - made)[:, None].astype(float)
        self._trail: list[tuple[np.ndarray, np.ndarray]] = []

    def extend(self) -> None:
        """Choose one more trip."""
        cycle, guide, left = self.cycle, self._guide, self._left
        state, depart, _ = step.ready(cycle, self._state, self.trip)
        journeys = step.travel(cycle, self._silos, depart, state.silo_free[0])
        scores = guide.appraise(self.trip, state, left, journeys)
        silo, parent = guide.select(scores, state, left, journeys.arrive_port, self.width)
        state = State(*(times.take(parent, axis=-1) for times in state))
        times = journeys.load_end[silo, parent], journeys.arrive_port[silo, parent]
        self._state = step.book(cycle, state, silo, *times)
        self._left = left.take(parent, axis=1) - (self._silos == silo)
        self._trail.append((silo, parent))
        self.trip += 1

    def best(self) -> list[int]:
        """The trips so far of the most promising member."""
        member, backwards = 0, []
        for silo, parent in reversed(self._trail):
            backwards.append(int(silo[member]))
            member = parent[member]
        return [*self.kept, *reversed(backwards)]


class _Guide(Scales):
    def __init__(self, cycle: Cycle, weights: Weights) -> None:
        super().__init__(cycle, weights)
        self.gap = max(float(self.slot), 1e-3)
        self.turns = np.arange(self.trains + 1.0)[:, None] * self.gap
        self.penalties = (weights.penalties * self.unit).astype(float)[:, None]
        self.home = (cycle.inbound + cycle.unload)[:, None]
        self.codes = np.random.default_rng(0).integers(_SLOTS, size=len(cycle.trips)) * 1.0
        self.owners = np.zeros(_SLOTS, int)
        # How much time passes for each tick of the port's open clock.
        job = min(self.length * max(self.slot, self.mean_trip / self.trains), cycle.never // 2)
        ends = self._open(np.array([0, int(job) + 1]))
        self.stretch = min(10, (int(job) + 1) / max(1, ends[1] - ends[0]))

    def _open(self, time: np.ndarray) -> np.ndarray:
        return open_time(self.cycle.port_calendar, None, time)

    def appraise(self, trip: int, state: State, left: np.ndarray, journeys: Journey) -> np.ndarray:
        """A score [silos, members] for each extension, as in `guide.Guide.appraise`."""
        later = int(self.length) - 1 - trip
        others = state.arrivals[1:]
        if len(others) and (trip < self.trains or self.cycle.late is not None):
            others = others[(others == IDLE).sum(axis=0).max() :]
        following = journeys.depart + int(self.slot)
        if len(others) == self.trains - 1 > 0:
            following = np.maximum(following, others[0] + self.cycle.unload)
        last, committed, port_end = self._queue(state, others, journeys, following, later)
        if not later:
            return np.where(left > 0, last, np.inf)
        work = self.round_trips @ left + self.turns[self.trains - 1] * self.trains / 2
        fleet_end = (committed + work - self.round_trips[:, None]) / self.trains
        span = self._soft_span(state, left, journeys, following, later, fleet_end, port_end)

        targets, spread = self.drift(later)
        off = left - targets[:, None]
        pull = spread[:, None] * off
        drift = (off * (pull + self.penalties)).sum(axis=0) - 2 * pull
        span += _FLEET * (fleet_end - span)
        score = self.trains * span + drift + (spread[:, None] - self.penalties)
        return np.where(left > 0, score, np.inf)

    def _queue(
        self, state: State, others: np.ndarray, journeys: Journey, following: np.ndarray, later: int
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """When the last train that is out starts to unload, when all end, and when the port could.

        A train's *level* is when it starts to unload, less the unloadings ahead of it. Levels
        only rise along the queue, and a new train lifts those behind it to one above its own.
        """
        gap, (count, members) = self.gap, others.shape
        rows = state.port_free[:1], others, journeys.arrive_port
        times = self._open(np.concatenate([*rows, [following + self.soonest, journeys.depart]]))
        now = times[-1]
        times = (times - now).astype(float)
        # Row 0 is the port itself. Each member's times lie apart, so one search serves them all.
        queue, asked, turns = times[: count + 1], times[count + 1 : -1], self.turns[: count + 1]
        levels = np.maximum.accumulate(np.concatenate([queue[:1], queue[1:] - turns[:-1]]))
        queue[0] = queue.min() - 1
        lanes = np.arange(members)
        apart = lanes * (times.max() - queue[0, 0] + self.turns[-1, 0] + 2 * gap)
        firsts, flat = lanes * (count + 1), levels.T.ravel()
        ahead = (queue + apart).T.ravel().searchsorted(asked + apart, "right") - 1
        place = (ahead - firsts) * gap
        before = flat.take(ahead)
        own = np.maximum(asked - place, before)
        port_end = own[-1] + (count + later + 1) * gap

        ahead, place, before, own, reach = ahead[:-1], place[:-1], before[:-1], own[:-1], own[-1]
        lifted = (levels + apart).T.ravel().searchsorted(own + (apart + gap)) - 1
        sums = flat.cumsum()
        delay = (lifted - ahead) * (own + gap) - (sums.take(lifted) - sums.take(ahead))
        starts = levels[1:].sum(axis=0) + gap * count * (count - 1) / 2 + own + place + delay

        # Gaps before the reach are lost already. The new train splits one gap and may close more.
        floors = np.maximum(levels, reach)
        waste = np.concatenate([floors[:1] * 0, (floors[1:] - floors[:-1]) % gap]).cumsum(axis=0)
        behind = np.minimum(lifted + 1, firsts + count)
        wasted = waste.T.ravel()
        rest = np.maximum(flat.take(behind) - own - gap, 0) % gap
        waste = waste[-1] + wasted.take(ahead) - wasted.take(behind) + rest
        waste += np.maximum(own - np.maximum(before, reach), 0) % gap
        starts += self.weights.gaps * min(1, later / self.trains) * waste

        ends = now * self.stretch + self.cycle.unload
        last = np.maximum(levels[-1], own) + (count * gap + now)
        return (
            last,
            starts * self.stretch + self.trains * ends,
            port_end * self.stretch + ends - gap,
        )

    def _soft_span(
        self,
        state: State,
        left: np.ndarray,
        journeys: Journey,
        following: np.ndarray,
        later: int,
        fleet_end: np.ndarray,
        port_end: np.ndarray,
    ) -> np.ndarray:
        cycle, rounds = self.cycle, (later + 1) / self.trains
        softness = (
            float(self.weights.softness * (rounds * self.mean_trip * self.unit) ** 0.5) + 1e-3
        )
        free = state.silo_free
        freed = journeys.load_end
        if len(free) > 1:
            freed = np.where(cycle.last_bay[0][:, None], freed, free[1])
        # Each silo's end as it stands, and after this trip.
        begin = np.maximum([free[0], freed], following + cycle.outbound[:, None])
        trips = np.array([left, left - 1])
        work = trips * self.service[:, None]
        if cycle.silo_calendar is not None:
            work = np.maximum(work, 0).astype(begin.dtype)
        back = work_ends(cycle.silo_calendar, np.arange(len(left))[:, None], begin, work)
        ends = np.where(trips > 0, back + self.home, 0)
        latest = np.maximum(np.maximum(ends[0].max(axis=0), port_end), fleet_end.min(axis=0))
        short = (np.concatenate([ends, [fleet_end]]) - latest) / softness
        pressures, own, fleet = np.exp(np.minimum(np.maximum(short, -60), 60))
        pressure = pressures.sum(axis=0) + np.exp((port_end - latest) / softness)
        return latest + softness * np.log(np.maximum(pressure - pressures, 0) + own + fleet)

    def select(
        self, scores: np.ndarray, state: State, left: np.ndarray, arrive: np.ndarray, width: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """The silos and parents of the best extensions, best first, without near-duplicates."""
        flat, most = scores.ravel(), _SHORTLIST * width
        best = flat.argpartition(most)[:most] if len(flat) > most else np.arange(len(flat))
        best = best[flat[best].argsort()]
        best = best[flat[best] < np.inf]
        silo, parent = np.divmod(best, scores.shape[1])
        grain = int(self.weights.grain * self.unit) + 1
        marks = (self.codes @ left).astype(int) + ((state.arrivals[1:] // grain) ** 3).sum(axis=0)
        own = (arrive.take(best) // grain) ** 3 - self.codes[silo].astype(int)
        slots = (marks[parent] + own) % (_SLOTS - 15)
        self.owners[slots[::-1]] = best[::-1]  # the last to be written stays
        kept = (self.owners[slots] == best).nonzero()[0][:width]
        return silo[kept], parent[kept]
