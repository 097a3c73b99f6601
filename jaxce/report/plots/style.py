"""The look that all pictures share. No setting is left changed, and only notebooks get pyplot."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from io import BytesIO
from itertools import pairwise
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.textpath import TextToPath
from PIL import Image

from jaxce.report.words.text import one_line
from jaxce.runtime.display import in_notebook

# Okabe and Ito's colours, then Paul Tol's. Both sets are made for colour-blind readers, but no
# twenty colours are, so whatever has more than a few series must label them too.
PALETTE = (
    "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#332288",
    "#999933", "#882255", "#44AA99", "#AA4499", "#117733", "#CC6677", "#6699CC",
    "#663333", "#EE3377", "#225555", "#997700", "#EE8866", "#555555",
)  # fmt: skip
INK = "#1C2430"
MUTED = "#566070"
RULE = "#DDE1E7"
WIDTH = 10.0  # inches
FONT_SIZE = 9.5  # points

_NARROW = 4.4, 3.8  # inches, for a phone
_DPI = 160
_FOR_A_REPORT = ContextVar("for_a_report", default=False)
# DejaVu Sans comes with matplotlib. The others fill its gaps wherever they are installed.
_FONTS = (
    "DejaVu Sans", "Noto Sans CJK JP", "Microsoft YaHei", "Malgun Gothic", "Nirmala UI",
    "Leelawadee UI", "Arial Unicode MS",
)  # fmt: skip


def colour(index: int) -> str:
    """The colour of series `index`, counted from 0."""
    return PALETTE[index % len(PALETTE)]


@cache
def fonts() -> list[str]:
    """The font families for users' text."""
    installed = set(font_manager.get_font_names())
    return [family for family in _FONTS if family in installed]


@cache
def _has_glyph(letter: str) -> bool:
    files = (font_manager.findfont(font_manager.FontProperties(family=[name])) for name in fonts())
    return any(font_manager.get_font(file).get_char_index(ord(letter)) for file in files)


def literal(text: str, most: int = 60) -> str:
    """Users' text for a label: one line of at most `most` letters, and never a formula."""
    shown = "".join(letter if _has_glyph(letter) else "?" for letter in one_line(text, most))
    return shown.replace("$", r"\$")


def silo_label(name: str, number: int, most: int = 40, noun: str = "silo") -> str:
    """A site's name for a label, with its number if no font here has all of its letters."""
    known = "".join(filter(_has_glyph, one_line(name)))
    if known and known == one_line(name):
        return literal(name, most)
    return (
        f"{literal(known, most - 8)} ({noun} {number})"
        if known.strip()
        else f"{noun.title()} {number}"
    )


def width_of(label: str, size: float) -> float:
    """In points, of what `literal` has made."""
    return size * sum(map(_letter_width, label.replace(r"\$", "$")))


@cache
def _letter_width(letter: str) -> float:
    """As a share of the font's size. Between two bars, a space is measured too."""
    font, measure = font_manager.FontProperties(family=fonts(), size=100), TextToPath()
    with_it, without = (
        measure.get_text_width_height_descent(f"|{each}|", font, False)[0] for each in (letter, "")
    )
    return (with_it - without) / 100


def new_figure(height: float) -> Figure:
    """An empty figure of the usual width and `height` inches."""
    if in_notebook() and not _FOR_A_REPORT.get():
        from matplotlib import pyplot  # whose figures a notebook shows when the cell ends

        return pyplot.figure(figsize=(WIDTH, height), layout="constrained")
    return Figure(figsize=(WIDTH, height), layout="constrained")


def tidy(ax: Axes, xlabel: str = "", ylabel: str = "") -> None:
    """Label the axes, and quieten their frame."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(MUTED)
    ax.tick_params(labelsize=FONT_SIZE, color=MUTED)
    ax.set_axisbelow(True)
    ax.set_xlabel(xlabel, fontsize=FONT_SIZE)
    ax.set_ylabel(ylabel, fontsize=FONT_SIZE)


def legend_above(ax: Axes, handles: Sequence[Artist], columns: int = 8) -> None:
    """A key to the labelled `handles`, above the axes, in as many `columns` as will fit."""
    if not handles:
        return
    # An entry needs room for its mark and its gaps too. Long labels on the axis take a little.
    size, room = FONT_SIZE - 0.5, 72 * ax.bbox.width / ax.figure.dpi
    widths = [width_of(str(handle.get_label()), size) + 3.4 * size for handle in handles]
    columns = min(columns, len(handles))
    while columns > 1 and sum(max(widths[at::columns]) for at in range(columns)) > room:
        columns -= 1
    rows = -(-len(handles) // columns)
    columns = -(-len(handles) // rows)
    # A legend fills column by column, but people read it row by row.
    ordered = [handle for column in range(columns) for handle in handles[column::columns]]
    ax.legend(
        ordered,
        [str(handle.get_label()) for handle in ordered],
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=columns,
        frameon=False,
        prop={"family": fonts(), "size": size},
        borderaxespad=0.2,
        handlelength=1.6,
        handletextpad=0.5,
        columnspacing=1.3,
    )


@contextmanager
def house_style() -> Iterator[None]:
    """Settings under which to draw and save reports, whatever the caller's own are."""
    ours = {"font.family": fonts(), "pdf.fonttype": 42, "svg.hashsalt": "jaxce"}
    before = _FOR_A_REPORT.set(True)
    try:
        with matplotlib.style.context(["default", ours]):
            yield
    finally:
        _FOR_A_REPORT.reset(before)


def render(figure: Figure, format: str) -> bytes:
    """The figure as a PNG, SVG or PDF file. It holds no date, so drawing again gives the same."""
    undated: dict[str, dict[str, Any]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
    # Left to savefig, each layout would cost an extra drawing of the whole figure.
    if layout := figure.get_layout_engine():
        layout.execute(figure)
        figure.set_layout_engine(None)
    file = BytesIO()
    # A palette would tint and band the smooth shades of a heat map.
    if format == "png" and not any(ax.images for ax in figure.axes):
        _with_palette(figure).save(file, "png", dpi=(_DPI, _DPI))
    else:
        figure.savefig(file, format=format, dpi=_DPI, metadata=undated.get(format))
    return file.getvalue()


def render_narrow(figure: Figure, format: str) -> bytes | None:
    """The figure, resized for a phone; None if it has several panels or its labels would clash."""
    if len(figure.axes) > 1:
        return None
    figure.set_size_inches(_NARROW)
    ax = figure.axes[0]
    keys = [key for key in (*figure.legends, ax.get_legend()) if key]
    if any(key.get_window_extent().width > 0.85 * figure.bbox.width for key in keys):
        return None
    figure.set_layout_engine("constrained")
    content = render(figure, format)
    ticks = [label.get_window_extent() for label in ax.get_xticklabels() if label.get_text()]
    return None if any(one.overlaps(other) for one, other in pairwise(ticks)) else content


def _with_palette(figure: Figure) -> Image.Image:
    """The figure in 256 colours, which makes a PNG a quarter of the size, and sooner."""
    full = BytesIO()
    figure.savefig(full, format="tiff", dpi=_DPI)
    image = Image.open(full).convert("RGB").quantize(256, Image.Quantize.FASTOCTREE)
    # Averaging with its neighbours leaves the background just off white.
    palette = np.array(image.getpalette(), np.uint8).reshape(-1, 3)
    palette[palette.min(axis=1) > 245] = 255
    image.putpalette(palette.tobytes())
    return image
