"""The slips that people make in TOML: mend the harmless one, and explain the rest."""

import re
from collections.abc import Iterator
from pathlib import Path

from jaxce.errors import InputError

BACKSLASHES = "a backslash is special inside double quotes; write the path with / instead"

# Each pattern is tried on the faulty line, in this order.
_FIXES = {
    r"[\x80-\u2122]\\[^A-Za-z]": "the text seems to be in a code page; save the file as UTF-8",
    r"[\u2018-\u201f\xab\xbb]": 'curly quotes are not TOML; retype them as straight quotes (")',
    r'"[^"]*\\': BACKSLASHES,
    r"^(tonnes|cargo|stock)\s*=\s*\{": (
        "write it on one line, with no marks in numbers and with units in quotes, "
        'as in { APW = 33000, "Feed barley" = "22 kt" }'
    ),
    r"=\s*[A-Z]{0,2}[$\xa3\u20ac]": 'put money in quotes, as in "$30,000", or write 30000',
    r"^hold\s*=": "write hold = true or hold = false, in small letters",
    r"=\s*\{": (
        "write it on one line, with names and units in quotes, "
        'as in { West = 5.7, "Dump 1" = "90 min" }'
    ),
    r"^(open|closed|available|snapshots|period)\s*=\s*[\d.]+\s*,": (
        "a list needs square brackets, as in [6, 18], or [[48, 60]] for a closure"
    ),
    r"=\s*\d+,\d+\s*$": "a number cannot hold a comma; write 6.4 for 6,4 and 55000 for 55,000",
    r"=\s*\d{1,3}([ ,.']\d{3})+\s*$": "write thousands with no marks or spaces, as in 55000",
    r"=\s*[\d.]+\s*,[\d., ]*$": "a list needs square brackets, as in [0, 4, 8]",
    r"=\s*\d{4}-\d\d-\d\d[T ]\d\d:\d\d$": "add the seconds, as in 2027-01-11T06:00:00",
    r"=\s*\d+[./]\d+[./]\d+$": "write a date as year, month and day, as in 2027-01-11",
    r"=\s*0\d[\d.]*$": 'write a time of day as in "06:30", or a number with no 0 before it',
    r"=\s*(\.\d+|\d+\.)$": "write the number as in 0.5 or 6",
    r"^time_limit\s*=\s*\d": "give the limit as a number of seconds, as in 120 for two minutes",
    r"^(count|bays|trips|seed|samples|iterations|patience)\s*=\s*\d": "give one whole number",
    r"^(elite|smoothing)\s*=.*%": "give the share as a decimal, as in 0.03 for 3%",
    r"=\s*\[[^\"']*\d([:-]| ?[a-z])": 'put each value in quotes, as in ["6:24", "8 h"]',
    r"=\s*\d": 'put the value in quotes, with any unit, as in "6:24", "384 min" or "15 Jan"',
    r"=\s*$": "give the key a value, or remove the line",
    r"=\s*[^\W\d]": 'put text in quotes, as in name = "North"',
    r"^\s*(;|//)": "start a comment with #",
}
_REPEATED = (
    "this is given twice; start each silo with [[silos]], in double brackets "
    "(so too [[ports]] and [[trains]]), "
    "put a site's closures in one list, and keep one of anything else"
)
# TOML reads these as decimals, and then nothing shows how they were typed.
_IS = r"""["']?\s*[-+]?=\s*"""
_LARGE = "tonnes|trips|cargo|stock|storage|target|demurrage"
_MOMENTS = "due|arrives|available|until|closed|period"
_POINTS = {
    rf"(?:{_LARGE}|(?:capacity|rate)(?!{_IS}\[?\d{{3}})){_IS}\[?([1-9]\d{{0,2}}\.\d{{3}})": (
        "for thousands, leave out the point"
    ),
    rf'(?:{_MOMENTS}){_IS}[\["]*((?:0?[1-9]|[12]\d|3[01])\.(?:0[1-9]|10))': (
        "for a date, write it as in 2027-01-15"
    ),
    rf"open{_IS}\[+(?:[\d. ]+,)?\s*(\d\d?\.(?:15|30|45))": 'for a time of day, write it as "6:30"',
    rf'available{_IS}"?(\d+,\d+)(?![,;])': "for a time each, write a list, as in [0, 4]",
}
_NO_MORE = r"(?![\d.]| ?(?!to\b)[a-z])"  # a year or a unit would settle it


def with_plain_spaces(text: str) -> str:
    """TOML whose no-break spaces, as pasting leaves them, are ordinary ones outside quotes."""
    quoted = r'"""[\s\S]*?"""|"(?:\\.|[^"\\\n])*+"' + r"|'''[\s\S]*?'''|'[^'\n]*'"
    special = r"[\xa0\u2000-\u200b\u202f\u2060\u3000]"
    if not re.search(special, text):
        return text
    return re.sub(rf"(#.*|{quoted})|{special}", lambda found: found[1] or " ", text)


def doubtful_points(text: str) -> Iterator[tuple[int, str]]:
    """The line and a warning for each kind of decimal that may be thousands, a date or a time."""
    for pattern, fix in _POINTS.items():
        for found in re.finditer(pattern + _NO_MORE, text):
            before = text[text.rfind("\n", 0, found.start()) + 1 : found.start()]
            if "#" not in before and not before[-1:].isalnum():
                line = text.count("\n", 0, found.start(1)) + 1
                yield line, f"{found[1]} was read as a decimal; {fix}"
                break


def explain_syntax(failure: Exception, text: str, path: Path) -> InputError:
    """`failure`, raised by tomllib on `text`, as advice."""
    cause, _, where = str(failure).partition(" (at ")
    lines = text.rstrip().split("\n")
    found = re.match(r"line (\d+)", where)
    number = min(int(found[1]), len(lines)) if found else len(lines)
    line = lines[number - 1].strip(" \t")[:200]
    code = line.partition(" #")[0]
    fixes = (fix for pattern, fix in _FIXES.items() if re.search(pattern, code))
    general = f"{cause.lower()}; write key = value, and close every quote and bracket"
    fix = _REPEATED if cause.startswith("Cannot") else next(fixes, general)
    return InputError(f"cannot read `{line[:60]}`: {fix}", source=f"{path}, line {number}")
