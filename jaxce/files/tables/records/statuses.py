"""Read what a stem says of a ship's progress."""

import re
from typing import Literal

from jaxce.files.cells.numerals import plain

Progress = Literal["over", "to come", "unclear"]

_SUBJECT = r"(?:(?:vessel|ship|loading|load|cargo|order|nomination|slot) )?(?:has |is |was |been )*"
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
# "Loaded 1/2" and "Loaded 12.5" give no date.
_DATE = rf"(?:\d+[-/.]\d+[-/.]\d+|\d\d?(?:st|nd|rd|th)?[- ]?{_MONTH}|{_MONTH} \d\d?)[-\d :,]*"
_CALLED_OFF = r"(?:cancel(?:l?ed|lation)?|withdrawn|rejected|declined)(?: by [\w ]+)?"
_DONE = (
    r"(?:fully |100 ?% )?(?:completed?|finished|loaded)(?: loading| 100 ?%)?|"
    r"sailed|departed|done|delivered|shipped"
)
# The whole cell must match, as a further word may undo the first: "Sailed from Busan".
_OVER = re.compile(rf"{_SUBJECT}(?:{_CALLED_OFF}|{_DONE})(?:[-,:( ]+(?:on )?{_DATE}\)?)?")
# A date, perhaps with a weekday or a time, or one that has lost its format.
_WHEN = re.compile(
    rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?(?:{_DATE}|\d\d?[-/.]\d\d?|\d{{5}})"
    r"[t\d :.]*(?:[ap]m)?"
)
_TO_COME = re.compile(
    rf"{_SUBJECT}(?:accepted|approved|confirmed|nominated|booked|fixed|firm|scheduled|planned|"
    r"expected|pending|open|active|new|delayed|en route|in transit|at sea|arrived|waiting|"
    r"anchored|at anchor|at anchorage|berthed|at berth|alongside|loading|commenced|in progress|"
    r"t\.?b\.?[acd])"
)


def read_status(text: str) -> Progress:
    """Whether a status says that the ship needs no more loading."""
    words = plain(text[:100]).rstrip(".")
    if _OVER.fullmatch(words):
        return "over"
    return "to come" if _TO_COME.fullmatch(words) else "unclear"


def read_completion(text: str) -> Progress:
    """The same, for a cell under `Loading completed`, which mostly holds a date."""
    words = plain(text[:100])
    if words in ("no", "n", "false", "0"):
        return "to come"
    if _WHEN.fullmatch(words) or words in ("yes", "y", "true"):
        return "over"
    return read_status(text)
