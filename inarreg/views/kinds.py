"""Which view each kind of cube gets."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from inarreg.archive.provenance import kind_of
from inarreg.archive.selection import not_empty, select
from inarreg.jobs.kinds import LAYOUTS, in_full_layout
from inarreg.views.text.backtest import backtest_text
from inarreg.views.text.fit import diagnostics_text, fit_text, forecast_text
from inarreg.views.text.layout import Text
from inarreg.views.text.pool import pool_text
from inarreg.views.text.scan import scan_text
from inarreg.views.text.study import study_text

_OF_MODELS = {
    "fit": fit_text,
    "diagnostics": diagnostics_text,
    "forecast": forecast_text,
    "backtest": backtest_text,
}


def summary(cube: xr.Dataset, *, only: str | Iterable[object] | None = None, level: float = 0.05) -> str:
    """Put any cube into words and tables, as `inarreg show` prints it.

    Parameters
    ----------
    cube : xarray.Dataset
        From any job, or from `load`.
    only : label or list of labels, optional
        Show these series, each in full. Without it, more than six series are summed up.
    level : float, default 0.05
        The level of the verdicts of a scan or a pool.

    Returns
    -------
    str
        Text that displays as it prints, at a prompt and in a notebook.

    Examples
    --------
    >>> import inarreg
    >>> cube = inarreg.scan(inarreg.example("discoveries"), "bernoulli/poisson")
    >>> inarreg.summary(cube).splitlines()[0]
    'Order 1. Verdicts by the score test at level 0.05.'
    """
    names = (
        None if only is None else list(only) if np.iterable(only) and not isinstance(only, str) else [only]
    )
    part = not_empty(select(in_full_layout(cube), series=names))
    return Text(as_text(part, level=level, in_full=names is not None))


def as_text(cube: xr.Dataset, *, level: float, in_full: bool) -> str:
    """`in_full` gives every series its own part, however many there are."""
    kind = kind_of(cube, *LAYOUTS)
    if kind in _OF_MODELS:
        return _OF_MODELS[kind](cube, in_full=in_full)
    if kind == "pool":
        return pool_text(cube, level=level)
    return study_text(cube) if kind == "study" else scan_text(cube, level=level, in_full=in_full)
