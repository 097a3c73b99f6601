"""A network's bounds: solve the flow programme, and turn its prices into what no plan can beat."""

import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jaxce.bounds.flow import Flows, Prices
from jaxce.bounds.programme import Solution, best_flow
from jaxce.bounds.time_indexed import has_closures, slot_bounds
from jaxce.result import Bottleneck

_ROUNDS = 4
_MANY_SILOS = 30


class Bounds(NamedTuple):
    """In ticks, or in units of mass."""

    value: int  # of the objective
    span: int
    flow: Solution | None  # the programme's, if it had one in time


def network_bounds(flows: Flows, trips: tuple[int, ...], seconds: float) -> Bounds:
    """`trips` is the most that each silo can get. With no `seconds`, no programme is solved."""
    network, flow = flows.network, None
    fleet_only = flows.fleet_prices()
    if network.until is not None:
        flow = best_flow(flows, int(network.until), seconds) if seconds > 0 else None
        tried = [*plain_prices(flows), *([flow.prices] if flow else [])]
        return Bounds(min(flows.tonnes_bound(each, np.array(trips)) for each in tried), 0, flow)
    deadline, span = time.monotonic() + seconds, flows.span_bound(fleet_only)
    # What is on hand is not in proportion to the span, so the prices are found again at each bound.
    for _ in range(_ROUNDS if seconds > 0 else 0):
        left = deadline - time.monotonic()
        if not (found := best_flow(flows, span + 1 + span // 10**4, left)):
            break
        before, span, flow = span, max(span, flows.span_bound(found.prices)), found
        if span <= 1.002 * before:
            break
    if network.due is None:
        return Bounds(span, span, flow)
    # Every time that is tried costs a look at each silo's calendar.
    hurried = len(network.stock) > _MANY_SILOS and time.monotonic() >= deadline
    prices = flow.prices if flow else fleet_only
    return Bounds(flows.lateness_bound(prices, span, digits=7 if hurried else 11), span, flow)


def plain_prices(flows: Flows) -> list[Prices]:
    """Prices for tonnes that need no programme: none, or one resource's at its best use."""
    free = Prices(*(0 * table for table in flows.fleet_prices()))
    capacity = flows.network.capacity.astype(float)[:, None]
    trains = (capacity / np.maximum(flows.trip_costs(flows.fleet_prices()), 1)).max(axis=1)
    silos, ports = (
        (capacity[..., None] / np.maximum(work, 1)).max(axis=0)
        for work in (flows.load, flows.unload)
    )
    return [
        free,
        *(
            free._replace(**{name: table})
            for name, table in zip(Prices._fields, (trains, silos, ports), strict=False)
        ),
    ]


def closer_bounds(flows: Flows, bounds: Bounds, work: float) -> Iterator[tuple[Bounds, float]]:
    """Better `bounds` where sites close, step by step, each with its part of the `work`."""
    network = flows.network
    if not has_closures(network):
        return
    if network.until is not None:
        for tonnes, done in slot_bounds(network, bounds.value, work):
            yield bounds._replace(value=tonnes), done
        return
    costs = flows.trip_costs(bounds.flow.prices) if bounds.flow else None
    for span, done in slot_bounds(network, bounds.span, work, costs):
        value = span if network.due is None else bounds.value
        yield Bounds(value, span, bounds.flow), done


def bottleneck(flows: Flows, bounds: Bounds) -> Bottleneck:
    """The resource that is worth the most, at the programme's prices."""
    if not bounds.flow:
        return Bottleneck(resource="fleet")
    end = bounds.span if flows.network.until is None else int(flows.network.until)
    worth = Prices(*map(np.multiply, bounds.flow.prices, flows.supply(end)))
    silos, ports = worth.silos.sum(axis=0), worth.ports.sum(axis=0)
    if worth.trains.sum() >= max(silos.sum(), ports.sum()):
        return Bottleneck(resource="fleet")
    if silos.sum() > ports.sum():
        return Bottleneck(resource="silo", silo=int(silos.argmax()) + 1)
    return Bottleneck(resource="port", port=int(ports.argmax()) + 1 if len(ports) > 1 else None)
