"""What every page shares: the templates, embedded pictures, and the provenance."""

import base64
import io
import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import jinja2
import matplotlib.style
import xarray as xr

from inarreg import __version__
from inarreg.archive.output import replacing
from inarreg.archive.provenance import options_of, record_of
from inarreg.errors import InarregError
from inarreg.views.plots.canvas import Sheet
from inarreg.views.plots.narrow import narrowed
from inarreg.views.text.layout import MOST_SERIES_IN_FULL, printable

_DOTS_AN_INCH = 144
_CSS_PIXELS_AN_INCH = 96
_MOST_SERIES_LISTED, _MOST_TABLE_ROWS = 3000, 40_000


@dataclass(frozen=True)
class Picture:
    """A PNG in base64 with its size on the page, or why there is none. `narrow` is the same for a phone."""

    title: str
    caption: str = ""
    png: str = ""
    width: int = 0
    height: int = 0
    absent: str = ""
    narrow: "Picture | None" = None


def picture(
    title: str,
    caption: str,
    plot: Callable[..., object],
    cube: xr.Dataset,
    *,
    stacks: bool = True,
    **options: object,
) -> Picture:
    """`stacks` says that the plot's panels can stand one above another on a phone. Any other scrolls there."""
    # A page looks the same whatever matplotlib style is in force.
    with matplotlib.style.context("default"):
        sheet = Sheet()
        try:
            plot(cube, ax=sheet, **options)
        except InarregError as error:
            return Picture(title, absent=str(error))
        wide = _drawn(sheet, title, caption)
        return replace(wide, narrow=_drawn(narrowed(sheet), title, caption)) if stacks else wide


def _drawn(sheet: Sheet, title: str, caption: str) -> Picture:
    png = io.BytesIO()
    sheet.savefig(png, format="png", dpi=_DOTS_AN_INCH, metadata={"Software": None})
    width, height = (round(inches * _CSS_PIXELS_AN_INCH) for inches in sheet.get_size_inches())
    return Picture(title, caption, base64.b64encode(png.getvalue()).decode(), width, height)


def series_listed(total: int, rows_each: int) -> int:
    """How many series get an entry with a table, so that a page's size is bounded."""
    return min(total, _MOST_SERIES_LISTED, max(_MOST_TABLE_ROWS // rows_each, MOST_SERIES_IN_FULL))


def write_page(target: Path, template: str, cube: xr.Dataset, values: dict[str, object]) -> None:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["number"] = "{:,}".format
    shared = {
        "title": cube.attrs.get("title", "inarreg"),
        "provenance": _provenance(cube),
        "version": __version__,
    }
    html = environment.get_template(f"{template}.html").render(shared | values)
    with replacing(target) as temporary:
        temporary.write_text(html, encoding="utf-8", errors="backslashreplace")


def _provenance(cube: xr.Dataset) -> dict[str, list[str]]:
    attributes = cube.attrs
    plugins = record_of(cube, "plugins")
    # A study's truths are in its tables already.
    options = {name: value for name, value in options_of(cube).items() if name != "truth"}
    rows: dict[str, Sequence[object]] = {
        "Source": [attributes.get("source")],
        "Options": [f"{name} = {json.dumps(value, ensure_ascii=False)}" for name, value in options.items()],
        "Seed": [attributes.get("seed")],
        **{kind.capitalize(): _by_provider(providers) for kind, providers in plugins.items()},
        "Versions": [", ".join(map(" ".join, record_of(cube, "versions").items()))],
        "History": str(attributes.get("history", "")).splitlines(),
    }
    return {name: [printable(line) for line in lines] for name, lines in rows.items() if any(lines)}


def _by_provider(providers: dict[str, str]) -> list[str]:
    return [
        f"{', '.join(name for name, by in providers.items() if by == provider)}: from {provider}"
        for provider in dict.fromkeys(providers.values())
    ]
