"""`analyze`: the jobs in turn, with their answer, their cubes and one page."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr

from inarreg.archive.netcdf import save
from inarreg.archive.output import PathLike, check_folder, files_behind
from inarreg.jobs.analysis.run import Request
from inarreg.views.text.analysis import analysis_text, commands_of
from inarreg.views.text.answer import answers
from inarreg.views.text.layout import Text

REPORT = "report.html"


@dataclass(frozen=True, repr=False, eq=False)
class Analysis:
    """What `analyze` returns. It prints as the command does."""

    answer: str
    scan: xr.Dataset
    pool: xr.Dataset | None
    fit: xr.Dataset
    diagnostics: xr.Dataset | None
    _text: Text

    def __repr__(self) -> str:
        return repr(self._text)

    def _repr_html_(self) -> str:
        return self._text._repr_html_()


def analyze(
    counts: Any,
    *,
    baseline: str = "auto",
    covariates: Any = None,
    order: int | None = None,
    level: float = 0.05,
    rng: Any = None,
    workers: int = 1,
    scheduler: Any = None,
    output: PathLike | None = None,
    overwrite: bool = False,
) -> Analysis:
    """Say whether binomial thinning stands, which families remain, and which fits best.

    It scans the `families` catalog and `bernoulli/free`, pools a panel of more than six series, and fits and
    checks the models. The larger the panel, the fewer families and replicates it takes.

    counts, covariates: as for `scan`.
    baseline: as for `scan`; chosen for each series by default. "auto + temp" always has that covariate.
    order: of the tests; chosen from 1 to 3 by default. Each series' fit takes its own order, from 0 to this.
    level: of the verdicts. rng: a seed or a Generator. workers, scheduler: as for `scan`.
    output, overwrite: a folder for the cubes and `report.html`, which is made if need be.

    The result prints as the command does. It has the sentences in `answer`, and the cubes `scan`, `fit`, and
    either `pool` (for a panel) or `diagnostics`; the other is None.
    """
    request = Request(counts, baseline, covariates, order, level, rng, workers, scheduler)
    return analysis_of(request, ["FILE"], output, overwrite)


def analysis_of(
    request: Request, source: Sequence[str], output: PathLike | None, overwrite: bool
) -> Analysis:
    """`source` is how a command would name the counts."""
    level, files = request.level, {name: f"{name}.nc" for name in request.cube_names}
    folder, targets = None if output is None else Path(output), {}
    if folder is not None:
        inputs = files_behind(request.counts) + files_behind(request.covariates)
        targets = check_folder(folder, [*files.values(), REPORT], overwrite=overwrite, inputs=inputs)
    cubes = request.run()
    commands = commands_of(cubes, level, source, folder, chose_order=request.order is None)
    if targets:
        from inarreg.views.pages import analysis as page  # matplotlib is slow to import
        from inarreg.views.pages.page import write_page

        for name, file in files.items():
            save(getattr(cubes, name), targets[file], overwrite=overwrite)
        write_page(targets[REPORT], "analysis", cubes.scan, page.build(cubes, level, commands))
    answer = "\n".join(map(str, answers(cubes, level)))
    return Analysis(answer, *cubes, Text(analysis_text(cubes, level, commands)))
