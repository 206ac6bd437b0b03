"""The page of a backtest: the ranking of its models, and their scores by step."""

import xarray as xr

from inarreg.jobs.comparison.cube import BACKTEST
from inarreg.jobs.comparison.ranking import Ranking
from inarreg.views.pages.flags import flag_rows
from inarreg.views.pages.page import picture
from inarreg.views.plots.backtest import backtest
from inarreg.views.text import backtest as text
from inarreg.views.text.fit import flag_counts

_CAPTION = "The mean over the origins. A model is of use at the steps where it lies below both dark lines."


def build(cube: xr.Dataset, _level: float) -> dict[str, object]:
    """A backtest has its own levels."""
    cube = BACKTEST.whole(cube)
    whole = Ranking.of(cube)
    return {
        "method": text.method_in_words(cube),
        "choice": text.choice_in_words(cube, whole),
        "parts": [
            {
                "title": title,
                "findings": " ".join(text.findings(ranking)),
                "table": text.ranking_table(ranking) if ranking.labels else None,
            }
            for title, ranking in text.parts(cube, whole)
        ],
        "picture": picture("Score by step", _CAPTION, backtest, cube),
        "key": text.KEY,
        "flags": flag_rows({"series": flag_counts(cube.status.values)}),
    }
