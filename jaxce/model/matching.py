"""Find an earlier result's trains, silos and ports in a problem that may have been edited."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from jaxce.errors import InputError, some_of, warn
from jaxce.problem import Problem
from jaxce.result import Trip
from jaxce.values import cargo, derived


class Matching:
    """`numbers` gives each old train, silo and port its number in `new`, or 0 if it has gone."""

    def __init__(self, old: Problem, new: Problem) -> None:
        self.old, self.new = old, new
        self._names = then, now = _names(old), _names(new)
        # A lone kind that had no name is the first now, and a lone port is where that starts.
        self.guesses: list[str] = []
        if len(kinds := derived.kinds_of(old)) == 1 and not kinds[0].name:
            kind, *others = derived.kind_names(new)
            then["train"] = [f"{kind} {at + 1}" for at in range(kinds[0].count)]
            if others:
                self.guesses.append(f"its trains were taken to be of the kind {kind!r}")
        if old.port and not old.port.name:
            then["port"] = [port := now["port"][derived.fleet(new)[0].port]]
            if len(now["port"]) > 1:
                self.guesses.append(f"its port was taken to be {port!r}")
        # Trains that have names of their own on both sides go by those.
        own = derived.train_names(old), derived.train_names(new)
        if all(own[0]) and all(own[1]):
            then["train"], now["train"] = own
        self.numbers = {key: _numbers(then[key], names) for key, names in now.items()}
        self._products: list[list[str | None]] = [[] for _ in new.silos]
        for pile in cargo.piles(new):
            self._products[pile.silo].append(pile.product)

    def of(self, trip: Trip) -> dict[str, int]:
        return {key: numbers[getattr(trip, key) - 1] for key, numbers in self.numbers.items()}

    def lacks(self, trip: Trip) -> str | None:
        """The part of an old trip that has gone, if any: its train, silo, port or product."""
        found = self.of(trip)
        gone = [key for key, number in found.items() if not number]
        if not gone and self._product(trip) not in self._products[found["silo"] - 1]:
            return "product"
        return gone[0] if gone else None

    def moved(self, trip: Trip) -> Trip:
        """An old trip that lacks nothing, as the new problem would give it."""
        return trip.model_copy(update={**self.of(trip), "product": self._product(trip)})

    def _product(self, trip: Trip) -> str | None:
        """The only product may have been given a name since, or have lost it."""
        own = self._products[self.of(trip)["silo"] - 1]
        return own[0] if len(own) == 1 and None in (own[0], trip.product) else trip.product

    def plan(self, trips: Sequence[tuple[int, int, int]]) -> list[tuple[int, int, int]]:
        """The present train, silo and port of these old `trips`."""
        self._warn_of_guesses("the result")
        then, now = self._names
        if not trips:
            return []
        columns = zip(now, zip(*trips, strict=True), strict=True)
        return list(zip(*(followed(x, used, then[x], now[x]) for x, used in columns), strict=True))

    def _warn_of_guesses(self, source: str) -> None:
        for guess in self.guesses:
            warn(f"{guess}; if that is wrong, put the right one first", source)

    def warn_of_differences(self, now: float) -> None:
        """Say what was guessed, and what held until `now` and may have been forgotten since."""
        self._warn_of_guesses("the kept result")
        for what in self._lost(now):
            fix = "if that still holds, add it to the config or give it with --set"
            warn(f"{what}, but not in this config; {fix}", "the kept result")

    def _lost(self, now: float) -> Iterator[str]:
        old, new = self.old, self.new

        def during(period: Any) -> str:
            return f"from {period[0]:g} to {period[1]:g} {new.time_unit}"

        if old.objective != new.objective:
            yield f"the objective was {old.objective}"
        for silo, name, number in zip(old.silos, old.silo_names, self.numbers["silo"], strict=True):
            for key in ("tonnes", "trips") if number else ():
                was, left = (getattr(one, key) for one in (silo, new.silos[number - 1]))
                if left is not None and derived.tonnes_in(left) < derived.tonnes_in(was):
                    yield f"{name!r} had {float(derived.tonnes_in(was)):,.10g} {key}"
        ships = set(cargo.ship_names(new))
        for name in cargo.ship_names(old):
            if name not in ships:
                yield f"{name!r} was among the ships"
        for outage in old.outages:
            train = self.numbers["train"][outage.train - 1]
            periods = [one.period for one in new.outages if one.train == train]
            if train and _is_lost(outage.period, periods, now):
                moved = "" if train == outage.train else f" (now train {train})"
                yield f"train {outage.train}{moved} was out of service {during(outage.period)}"
        sites: dict[str, Any] = {
            "silo": (old.silos, new.silos),
            "port": (derived.ports_of(old), derived.ports_of(new)),
        }
        for key, (before, after) in sites.items():
            for site, name, number in zip(before, _names(old)[key], self.numbers[key], strict=True):
                for period in _dated(site.closed) if number else ():
                    if _is_lost(period, _dated(after[number - 1].closed), now):
                        yield f"{name!r} was closed {during(period)}"
                if number and _recurring(site) and not _recurring(after[number - 1]):
                    yield f"{name!r} was closed {_recurring(site)!r}"


def followed(noun: str, used: Sequence[int], then: Sequence[str], now: Sequence[str]) -> list[int]:
    """The present number of each one `used`, given everything's names `then` and `now`.

    One whose name has gone was renamed, if its place is held by a name that is new.
    """
    moves, renamed = dict(enumerate(_numbers(then, now), 1)), []
    for at in sorted(at for at in set(used) if moves.get(at) == 0):
        if at > len(now) or now[at - 1] in then:
            fix = "put it back, or edit the timetable.csv and give that"
            raise InputError(f"the config has no {noun} {then[at - 1]!r} any more; {fix}")
        moves[at] = at
        renamed.append(f"{then[at - 1]!r} as {now[at - 1]!r}")
    if renamed:
        said = f"{noun}s that the config does not name were read by their place"
        warn(f"{said}: {some_of(renamed, 3)}", "the result")
    return [moves.get(at, at) for at in used]


def _numbers(then: Sequence[str], now: Sequence[str]) -> list[int]:
    places = {name: at for at, name in enumerate(now, 1)}
    return [places.get(name, 0) for name in then]


def _names(problem: Problem) -> dict[str, Sequence[str]]:
    """A train is known by its place within its kind."""
    kinds = zip(derived.kind_names(problem), derived.kinds_of(problem), strict=True)
    trains = [f"{name} {at + 1}" for name, kind in kinds for at in range(kind.count)]
    return {"train": trains, "silo": problem.silo_names, "port": derived.port_names(problem)}


def _dated(closed: Iterable[Any]) -> list[Any]:
    return [period for period in closed if not isinstance(period, str)]


def _recurring(site: Any) -> str:
    return "; ".join(period for period in site.closed if isinstance(period, str))


def _is_lost(period: Any, periods: Iterable[Any], now: float) -> bool:
    """One that has only been shortened or lengthened is still there."""
    begins, ends = period
    return ends > max(begins, now) and not any(a < ends and begins < b for a, b in periods)
