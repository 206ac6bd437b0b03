"""Labels as plain text: never mathtext or TeX, never too long, and never a glyph that no font has."""

from collections.abc import Sequence
from functools import cache
from itertools import accumulate
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import FigureBase
from matplotlib.legend import Legend

from inarreg.views.text.layout import printable

_LONGEST = 48
_REGULAR_WEIGHT = 400


def shown(label: object, longest: int = _LONGEST) -> str:
    """A character that no installed font has is spelt as its code. A long label keeps both its ends."""
    parts = [c if _families_for(c) is not None else f"<{ord(c):04X}>" for c in printable(label)]
    if sum(map(len, parts)) <= longest:
        return "".join(parts)
    half = (longest - 1) // 2
    head, tail = (sum(used <= half for used in accumulate(map(len, end))) for end in (parts, parts[::-1]))
    return "".join([*parts[:head], "…", *parts[len(parts) - tail :]])


def literally(*texts: str) -> dict[str, Any]:
    """The Text properties that draw these `shown` texts as they are."""
    fallbacks = {family for c in set("".join(texts)) for family in _families_for(c) or ()}
    families = [*matplotlib.rcParams["font.family"], *sorted(fallbacks)]
    return {"parse_math": False, "usetex": False, "fontfamily": families}


def set_title(ax: Axes, title: str, size: float = 10, **properties: Any) -> None:
    ax.set_title(title, loc="left", fontsize=size, **literally(title), **properties)


def set_ticks(axis: Axis, positions: Sequence[float], labels: Sequence[str], **properties: Any) -> None:
    axis.set_ticks(positions, labels, **literally(*labels), **properties)


def add_legend(
    owner: Axes | FigureBase, entries: Sequence[tuple[Artist, str]], *, title: str = "", **placing: Any
) -> Legend:
    # The labels go in afterwards, because matplotlib drops one that starts with an underscore.
    handles = [handle for handle, _ in entries]
    legend = owner.legend(
        handles, ["."] * len(handles), title=title, title_fontsize=8.5, fontsize=8.5, frameon=False, **placing
    )
    legend.set_alignment("left")
    legend.get_title().set(**literally(title))
    for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
        text.set(text=label, **literally(label))
    return legend


def legend_beside(ax: Axes, entries: Sequence[tuple[Artist, str]], title: str = "") -> Legend:
    return add_legend(ax, entries, title=title, loc="upper left", bbox_to_anchor=(1.01, 1), borderaxespad=0)


def legend_below(ax: Axes, entries: Sequence[tuple[Artist, str]], columns: int, title: str = "") -> Legend:
    # The padding, in type sizes, clears the axis' labels whatever the height of the Axes.
    padding = 4.5 if ax.get_xlabel() else 2.5
    placing = {
        "loc": "upper center",
        "bbox_to_anchor": (0.5, 0),
        "borderaxespad": padding,
        "columnspacing": 1,
    }
    return add_legend(ax, entries, title=title, ncols=columns, **placing)


def _families_for(character: str) -> tuple[str, ...] | None:
    """The font family to add for this character, if any is needed. None if no font has it."""
    if character.isascii() or ord(character) in _characters(
        font_manager.findfont(font_manager.FontProperties())
    ):
        return ()
    return _fallback(character)


@cache
def _fallback(character: str) -> tuple[str] | None:
    for name in _regular_families():
        if ord(character) in _characters(font_manager.findfont(font_manager.FontProperties(family=[name]))):
            return (name,)
    return None


@cache
def _regular_families() -> list[str]:
    fonts = font_manager.fontManager.ttflist
    names = {font.name for font in fonts if font.style == "normal" and font.weight == _REGULAR_WEIGHT}
    # These hold placeholders, bitmaps, or TeX's symbols under other characters' codes.
    unfit = ("last", "emoji", "cmex", "cmmi", "cmsy", "cmr10", "cmb10", "cmss", "cmtt", "stixnon", "stixsize")
    usable = [name for name in names if not any(part in name.lower() for part in unfit)]
    return sorted(usable, key=lambda name: ("Sans" not in name, name))


@cache
def _characters(file: str) -> frozenset[int]:
    return frozenset(font_manager.get_font(file).get_charmap())
