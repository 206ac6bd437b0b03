"""A finished figure, laid out again for a phone."""

import textwrap

from inarreg.views.plots.canvas import Sheet
from inarreg.views.plots.lettering import legend_below, literally, set_title

_WIDTH, _PANEL, _LEGEND_ROW = 4.2, 2.6, 0.2
_LETTERS_A_LINE = 44


def narrowed(sheet: Sheet) -> Sheet:
    """The panels in one column, each with its legend below it."""
    grid, rows = sheet.add_gridspec(len(sheet.axes), 1), 0
    for position, ax in enumerate(sheet.axes):
        ax.set_subplotspec(grid[position])
        set_title(ax, textwrap.fill(ax.get_title("left"), _LETTERS_A_LINE))
        if (legend := ax.get_legend()) is not None:
            labels = [text.get_text() for text in legend.get_texts()]
            entries = [
                (each, label) for each, label in zip(legend.legend_handles, labels, strict=True) if each
            ]
            columns = 2 if max(map(len, labels), default=0) <= _LETTERS_A_LINE // 2 else 1
            title = legend.get_title().get_text()
            legend_below(ax, entries, columns, title)
            rows += -(-len(labels) // columns) + len(title.splitlines())
    if title := textwrap.fill(sheet.get_suptitle(), _LETTERS_A_LINE):
        sheet.suptitle(title, x=0.01, ha="left", fontsize=10, **literally(title))
    sheet.set_size_inches(_WIDTH, _PANEL * len(sheet.axes) + _LEGEND_ROW * rows)
    return sheet
