"""Refuse a change that later ones undo, where a sweep labels its runs with that change."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from jaxce.errors import InputError, Place
from jaxce.files.config.changes.adjustments import OTHER_DEMAND
from jaxce.files.config.changes.dotted_keys import Target, names_in


@dataclass
class _Change:
    label: str
    places: set[Place]  # where it still has an effect
    is_relative: bool


class Overwrites:
    """Follows the changes in their order. Those with one of the `labels` must keep some effect."""

    def __init__(self, labels: Collection[str], fields: dict[str, Any]) -> None:
        self._labels, self._fields = labels, fields
        self._changes: list[_Change] = []

    def adjusted(self, label: str, targets: list[Target]) -> None:
        if label in self._labels:
            self._changes.append(_Change(label, self._places(targets), is_relative=True))

    def assigned(self, label: str, targets: list[Target], value: Any) -> None:
        if label not in self._labels:
            return
        places = self._places(targets)
        covered = set(places)
        is_whole = value is not None and not targets[0].is_part
        if is_whole and (other := OTHER_DEMAND.get(targets[0].name)):
            covered |= {(*place[:-1], other) for place in places}
        for earlier in self._changes:
            left = {place for place in earlier.places if not _lies_in(place, covered)}
            if not left:
                raise _refusal(earlier, label, places)
            earlier.places = left
        # Setting trips clears tonnes, so clearing those first loses nothing.
        if value is not None or targets[0].is_part or targets[0].name not in OTHER_DEMAND:
            self._changes.append(_Change(label, places, is_relative=False))

    def _places(self, targets: list[Target]) -> set[Place]:
        """Each value has one place here, however its key was spelt."""
        places: set[Place] = set()
        is_journey = targets[0].slot in ("outbound", "inbound")
        ports = names_in("ports", self._fields) if is_journey else []
        for place in (target.place for target in targets):
            if place[1:] and isinstance(place[1], str) and place[0] in ("port", "trains"):
                place = ("ports" if place[0] == "port" else "trains", 0, *place[1:])
            places |= {(*place, port) for port in ports} or {place}
        return places


def _lies_in(place: Place, others: set[Place]) -> bool:
    return any(place[:length] in others for length in range(1, len(place) + 1))


def _refusal(earlier: _Change, label: str, places: set[Place]) -> InputError:
    is_narrower = len(earlier.places) < len(places) or any(len(place) == 1 for place in places)
    fix = "move it below that key" if is_narrower or earlier.is_relative else "keep one of the two"
    detail = f"the later key {label!r} overwrites this, so its values would never run; {fix}"
    return InputError(detail, ("grid", earlier.label))
