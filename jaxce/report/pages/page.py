"""What every report shares: pictures saved and embedded, and one self-contained page.

A page's template extends `templates/base.html`. Everything put into it is escaped.
"""

from base64 import b64encode
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape
from matplotlib.figure import Figure

from jaxce import __version__
from jaxce.errors import InputError
from jaxce.files.store.accounts import load_account
from jaxce.files.store.folder import write
from jaxce.report.plots.style import render, render_narrow
from jaxce.report.words import names, text

FORMATS = ("png", "svg", "pdf")
PAGE = "report.html"


class Picture(NamedTuple):
    """What the `picture` macro of `templates/parts.html` shows."""

    source: str  # a data address
    caption: str
    narrow: str = ""  # the address of a version for a phone, if there is one


def check_format(format: str) -> None:
    if format not in FORMATS:
        raise InputError(f"{format!r} is unknown; use png, svg or pdf", ("format",))


def publish(
    figure: Figure, folder: Path, name: str, format: str, caption: str, narrow: bool = False
) -> Picture:
    """Save `figure` as `name.format`, and return it for the page. Call under `house_style`.

    On a phone it scrolls sideways, unless it is `narrow` and can be redrawn to fit.
    """
    content = render(figure, format)
    write(folder, f"{name}.{format}", content)
    # A page cannot show a PDF as an image.
    shown = render(figure, "svg") if format == "pdf" else content
    small = render_narrow(figure, "png" if format == "png" else "svg") if narrow else None
    prefix = f"data:image/{'png' if format == 'png' else 'svg+xml'};base64,"
    wide, slim = (prefix + b64encode(image).decode() if image else "" for image in (shown, small))
    return Picture(wide, caption, slim)


def _say(say: names.Say, prose: str) -> Markup:
    """A problem's own words are only letters, so they add no markup."""
    return Markup(say(str(escape(prose))))


def write_page(folder: Path, template: str, **context: Any) -> Path:
    """Fill `template` and save it as `report.html`. The base template needs a `title`."""
    environment = Environment(
        loader=PackageLoader("jaxce.report.pages"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    for helper in (text.one_line, text.exactly, text.roughly, text.percent, text.counted):
        environment.filters[helper.__name__] = helper
    if problem := context.get("problem"):
        environment.filters["say"] = partial(_say, names.wording(problem))
    account = load_account(folder, template.removesuffix(".html"))
    page = environment.get_template(template).render(
        version=__version__, account=account, **context
    )
    return write(folder, PAGE, page)
