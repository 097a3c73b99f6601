"""Run the commands of docs/planners.md, and put their output and pictures into it.

python3 scripts/with_env.py python scripts/planner_story.py

A comment above a block says what the block shows, and this fills it in:
`<!-- printed: Cost, Gap -->` for those lines of the last command's summary, or all that it printed
if none are named; and `<!-- table: week/ships.csv name late -->` for some columns of a file.
"""

import csv
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

DOCS = Path(__file__).resolve().parent.parent / "docs"
BLOCK = re.compile(r"(?:<!-- (\w+): ?(.*?) ?-->\n)?^```(\w+)\n((?s:.*?))^```", re.M)
PICTURES = {
    "week/stock-01.png": "story-stock.png",
    "week/roster.png": "story-trips.png",
    "risk/forecast.png": "story-risk.png",
    "day-3/results/roster.png": "story-day-3.png",
}
LABEL_WIDTH = 12


class Story:
    """Fills in the page's blocks, one after another."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.printed = folder, ""

    def fill(self, block: re.Match[str]) -> str:
        kind, details, language, content = block.groups()
        if kind == "printed":
            content = chosen_lines(self.printed, details.split(", ")) if details else self.printed
        elif kind == "table":
            file, *columns = details.split()
            content = chosen_columns(self.folder / file, columns)
        elif kind == "file":
            (self.folder / details).write_text(content, "utf-8")
        elif language in ("sh", "console"):
            for command in content.replace("\\\n", "").splitlines():
                self.run(command)
        return block.string[block.start() : block.start(4)] + content + "```"

    def run(self, command: str) -> None:
        print(command, flush=True)
        words = [sys.executable, "-m", *shlex.split(command)]
        done = subprocess.run(words, cwd=self.folder, capture_output=True, text=True)
        if done.returncode:
            sys.exit(done.stderr)
        self.printed = done.stdout


def chosen_lines(summary: str, labels: list[str]) -> str:
    """A label's sentence may run on over several lines."""
    entries = re.findall(r"^\S.*\n(?: .*\n)*", summary, re.M)
    return "".join(entry for entry in entries if entry[:LABEL_WIDTH].strip() in labels)


def chosen_columns(file: Path, columns: list[str]) -> str:
    records = csv.DictReader(file.read_text("utf-8-sig").splitlines())
    rows = [columns, *([record[column] for column in columns] for record in records)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "".join("  ".join(map(str.ljust, row, widths)).rstrip() + "\n" for row in rows)


def main() -> None:
    page = DOCS / "planners.md"
    with tempfile.TemporaryDirectory() as folder:
        filled = BLOCK.sub(Story(Path(folder)).fill, page.read_text("utf-8"))
        for drawn, name in PICTURES.items():
            shutil.copyfile(Path(folder, drawn), DOCS / "images" / name)
    page.write_text(filled, "utf-8")


if __name__ == "__main__":
    main()
