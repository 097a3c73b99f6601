"""A result, a front or a sweep as a notebook shows it: the terminal's summary, in plain HTML."""

from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path

from jaxce.front import ParetoResult
from jaxce.report.words import findings, text
from jaxce.report.words.comparisons import front as front_text
from jaxce.report.words.comparisons import sweep as sweep_text
from jaxce.result import Result

_MOST_ROWS = 20


def result_html(result: Result) -> str:
    title = f"{text.one_line(result.problem.name, 60)}: {findings.size(result)}"
    return _block(title, _facts(findings.findings(result)))


def front_html(result: ParetoResult) -> str:
    headings, rows = front_text.table(result)
    shown = [rows[at] for at in front_text.landmarks(result, _MOST_ROWS)]
    title = f"{text.one_line(result.problem.name, 60)}: {front_text.subject(result)}"
    notes = [("Front", front_text.verdict(result)), ("Search", findings.search(result))]
    return _block(title, _facts(notes), _table(headings, shown, len(rows)))


def sweep_html(
    rows: Sequence[sweep_text.Row],
    summary: Sequence[sweep_text.Row],
    keys: Sequence[str],
    folder: Path,
) -> str:
    facts = [("Result", sentence) for sentence in sweep_text.conclusions(rows, keys)]
    facts += sweep_text.findings(rows, keys, len(rows))
    headings, *lines = sweep_text.by_setting(summary[:_MOST_ROWS], keys)
    return _block(f"Sweep in {folder}", _facts(facts), _table(headings, lines, len(summary)))


def _block(title: str, *parts: str) -> str:
    # The classes keep a name with dollar signs from being set as a formula.
    opening = '<div class="tex2jax_ignore mathjax_ignore">'
    return f"{opening}<p><strong>{escape(title)}</strong></p>{''.join(parts)}</div>"


def _facts(pairs: Iterable[tuple[str, str]]) -> str:
    left = 'style="text-align: left"'
    lines = (
        f"<tr><th {left}>{escape(label)}</th><td {left}>{escape(sentence)}</td></tr>"
        for label, sentence in pairs
    )
    return f"<table>{''.join(lines)}</table>"


def _table(headings: Sequence[str], rows: Sequence[Sequence[str]], total: int) -> str:
    def line(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(line(row, "td") for row in rows)
    note = f"<p>{len(rows)} of the {total:,} rows are shown.</p>" if len(rows) < total else ""
    return f"<table><thead>{line(headings, 'th')}</thead><tbody>{body}</tbody></table>{note}"
