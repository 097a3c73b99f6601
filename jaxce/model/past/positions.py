"""Where a run begins, if trains are under way at time 0."""

import math

from jaxce.errors import InputError
from jaxce.model import step
from jaxce.model.plan import WAIT, trip_of
from jaxce.model.replay import Replay, Row, record
from jaxce.model.single import Dispatcher, Simulation
from jaxce.model.step import TO_PORT, TO_SILO
from jaxce.model.ticks import NetworkTicks
from jaxce.problem import Problem
from jaxce.values import cargo, derived
from jaxce.values.positions import UnderWay, under_way


def begun(problem: Problem, ticks: NetworkTicks) -> Replay:
    """The problem's positions as a replay that has paused at time 0, on any grid."""
    if not (trips := under_way(problem)):
        return Replay.unbegun(ticks.network)
    placing = _Placing(ticks, trips)
    for trip in trips:
        if trip.position.is_at_work:
            placing.serve(trip)
    waiting = [trip for trip in trips if trip.position.is_waiting]
    for trip in sorted(waiting, key=lambda trip: trip.position.time):
        placing.serve(trip)
        if placing.faults and ticks.exact:
            raise _stuck(problem, trip)
    return Replay(list(placing.rows.values()), placing.state())


def _stuck(problem: Problem, trip: UnderWay) -> InputError:
    fault = "no ship can make room for its load; correct the port's stock, or add storage"
    if not trip.position.has_load:
        fault = f"too little is left of {cargo.pile_name(problem, trip.pile)}; correct its amount"
    place = "positions", problem.positions.index(trip.position)
    train = derived.train_label(problem, trip.train)
    return InputError(f"{train} would wait for ever, as {fault}", place)


class _Placing(Simulation):
    """Makes the calls that began before time 0, by the rules of every other call."""

    def __init__(self, ticks: NetworkTicks, trips: list[UnderWay]) -> None:
        super().__init__(ticks.network, step.begin(ticks.network, (1,)))
        self.ticks, self.rows = ticks, dict[int, Row]()
        self._at_work: UnderWay | None = None
        for place, trip in enumerate(trips):
            self._place(trip)
            if self._now.set_out:  # they left before any other, in the order of their list
                self._now.set_out[trip.train] = place - len(trips)

    def _place(self, trip: UnderWay) -> None:
        """Put a train on the leg that leads to its next call, or to the one that it is making."""
        now, train, stage = self._now, trip.train, trip.position.stage
        row = {"train": train, "pile": trip.pile, "port": trip.port, "depart": 0}
        self.rows[train] = row = {**row, "under_way": True}
        now.job[train] = step.bound_for(trip_of(trip.pile, trip.port))
        if trip.position.is_at_work:
            now.when[train] = 0
        elif self.stores:
            self.stores.travel(self._kind[train], now.when[train])
        if stage in ("inbound", "at port", "unloading"):
            now.job[train] += TO_PORT - TO_SILO
            self._put_aboard(trip)
            row.update(arrive_silo=0, load_start=0, load_end=0, silo_bay=0, tonnes=self.loaded)

    def _put_aboard(self, trip: UnderWay) -> None:
        self.loaded = self._capacity[self._kind[trip.train]]
        if trip.tonnes is not None:
            self.loaded = min(math.ceil(trip.tonnes / self.ticks.mass), self.loaded)
        if self._now.aboard:
            self._now.aboard[trip.train] = self.loaded

    def serve(self, trip: UnderWay) -> None:
        self._at_work = trip if trip.position.is_at_work else None
        call = self._serve(trip.train, Dispatcher())
        record(self.rows[trip.train], call, self)
        # A train that has unloaded is asked for its next trip then, like one that is free.
        self._send(call._replace(depart=call.end), WAIT)

    def _take_bay(
        self, stage: int, kind: int, site: int, free: list[int], arrive: int
    ) -> tuple[int, int]:
        if self._at_work is None:
            return super()._take_bay(stage, kind, site, free, arrive)
        self.bay = self._at_work.bay or 0
        free[self.bay] = end = int(self.network.available[self._at_work.train])
        return 0, end

    def _load(self, train: int, kind: int, silo: int) -> None:
        if self._at_work is None:
            super()._load(train, kind, silo)
        else:
            self._put_aboard(self._at_work)
