"""A cube as one self-contained HTML page. Each kind of cube has a module that builds its page."""

from collections.abc import Callable

import xarray as xr

from inarreg import progress
from inarreg.archive.export import is_export
from inarreg.archive.output import PathLike, check_output, files_behind
from inarreg.archive.provenance import kind_of
from inarreg.errors import InarregError
from inarreg.jobs.kinds import in_full_layout
from inarreg.jobs.scan.verdicts import checked_level
from inarreg.views.pages import backtest, fit, forecast, pool, scan, study
from inarreg.views.pages.page import write_page

# Each gives the values for templates/<kind>.html.
_PAGES: dict[str, Callable[[xr.Dataset, float], dict[str, object]]] = {
    "scan": scan.build,
    "study": study.build,
    "pool": pool.build,
    "fit": fit.build,
    "forecast": forecast.build,
    "backtest": backtest.build,
}


def report(cube: xr.Dataset, path: PathLike, *, level: float = 0.05, overwrite: bool = False) -> None:
    """Write a cube as one HTML page that needs no network and no other file.

    Parameters
    ----------
    cube : xarray.Dataset
        From `scan`, `pool`, `study`, `fit`, `forecast` or `backtest`.
    path : str or path
        The page to write. If anything fails, an earlier file there is untouched.
    level : float, default 0.05
        The level of the verdicts. A study or a forecast is shown at its own levels.
    overwrite : bool, default False
        Whether to replace a file at `path`.

    Examples
    --------
    >>> import pathlib, tempfile, inarreg
    >>> panel = inarreg.simulate("bernoulli/poisson", means=[0.5, 1], n=50, paths=10, rng=1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     page = pathlib.Path(folder, "scan.html")
    ...     inarreg.report(inarreg.scan(panel, "bernoulli/poisson"), page)
    ...     "10 series, 1 hypothesis" in page.read_text(encoding="utf-8")
    True
    """
    kind, level = kind_of(cube, *_PAGES), checked_level(level)
    if is_export(path):
        raise InarregError(
            f"a report is HTML, so name it PAGE.html. For rows, run `inarreg show CUBE.NC -o {path}`"
        )
    target = check_output(path, overwrite=overwrite, inputs=files_behind(cube))
    cube = in_full_layout(cube)
    with progress.task("writing the report"):
        write_page(target, kind, cube, _PAGES[kind](cube, level))
