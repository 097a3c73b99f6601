"""The cell styles of an OpenDocument spreadsheet, with their formats put into Excel's code."""

import re
from xml.etree.ElementTree import Element

from jaxce.files.tables.markup import Style, local

_CODES = {
    "year": "yy",
    "month": "mmm",
    "day": "d",
    "day-of-week": "ddd",
    "hours": "h",
    "minutes": "m",
    "seconds": "s",
    "fraction": "0",
    "scientific-number": "0",
    "text-content": "@",
}


def facts_of(element: Element) -> dict[str, str]:
    return {local(key): value for key, value in element.attrib.items()}


def read_styles(roots: list[Element]) -> dict[str, Style]:
    """Each style in these documents, by name, with what it inherits."""
    holders = [part for root in roots for part in (root, *root) if local(part.tag) != "body"]
    named = [(facts_of(one).get("name", ""), one) for holder in holders for one in holder]
    formats = {name: one for name, one in named if local(one.tag).endswith("-style")}
    styles = {name: one for name, one in named if local(one.tag) == "style"}
    found = {}
    for name in styles:
        facts = _inherited(name, styles)
        is_struck = facts.get("text-line-through-style", "none") != "none"
        found[name] = Style(is_struck, _format(facts.get("data-style-name", ""), formats))
    return found


def _inherited(name: str, styles: dict[str, Element]) -> dict[str, str]:
    """The attributes of a style and of its parts, and those that it leaves to its parents."""
    facts: dict[str, str] = {}
    seen = set()
    while name in styles and name not in seen:
        seen.add(name)
        for part in (styles[name], *styles[name]):
            facts = facts_of(part) | facts
        name = facts_of(styles[name]).get("parent-style-name", "")
    return facts


def _format(name: str, formats: dict[str, Element]) -> str:
    if name not in formats:
        return ""
    sections = []
    for facts in map(facts_of, formats[name].iterfind("{*}map")):
        if (other := facts.get("apply-style-name")) in formats:
            condition = facts.get("condition", "").removeprefix("value()").replace("!=", "<>")
            # As in Excel's code, what holds for positive numbers gives the unit of all.
            is_usual = condition in (">0", ">=0")
            sections.append(("" if is_usual else f"[{condition}]") + _section(formats[other]))
    return ";".join([*sections, _section(formats[name])])


def _section(format: Element) -> str:
    code = "[h]" if facts_of(format).get("truncate-on-overflow") == "false" else ""
    for part in format:
        tag = local(part.tag)
        if tag in ("text", "currency-symbol"):
            code += _escaped(part.text or "")
        elif tag == "number":
            code += _number(part)
        else:
            code += _CODES.get(tag, "")
    return code.replace(r"\%", "%", 1) if local(format.tag) == "percentage-style" else code


def _number(number: Element) -> str:
    facts = facts_of(number)
    digits = ["0"] * min(max(int(facts.get("min-integer-digits", 1)), 1), 20)
    for text in number.iterfind("{*}embedded-text"):
        place = min(int(facts_of(text).get("position", 0)), 20)  # the digits to its right
        digits = ["#"] * (place + 1 - len(digits)) + digits
        digits[-1 - place] += _escaped(text.text or "")
    thousands = facts.get("display-factor", "").count("000")
    return "".join(digits) + "," * thousands


def _escaped(text: str) -> str:
    return re.sub("(.)", r"\\\1", text)
