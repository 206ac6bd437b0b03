"""`analyze`: the jobs in turn, with their answer, their cubes and one page."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr

from inarreg.archive.netcdf import save
from inarreg.archive.output import PathLike, check_folder, files_behind
from inarreg.jobs.analysis.run import cube_names, run_analysis
from inarreg.jobs.baselines.plan import prepared
from inarreg.jobs.scan.verdicts import checked_level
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
    mean, team = (
        {"baseline": baseline, "covariates": covariates},
        {"workers": workers, "scheduler": scheduler},
    )
    return analysis_of(counts, ["FILE"], order, level, rng, mean, team, output, overwrite)


def analysis_of(
    counts: Any,
    source: Sequence[str],
    order: int | None,
    level: float,
    rng: Any,
    mean: dict[str, Any],
    team: dict[str, Any],
    output: PathLike | None,
    overwrite: bool,
) -> Analysis:
    """`source` is how a command would name the counts."""
    level, inputs = checked_level(level), files_behind(counts) + files_behind(mean["covariates"])
    mean = mean | {"baseline": "constant" if mean["baseline"] is None else mean["baseline"]}
    shape = prepared(counts, mean["baseline"], mean["covariates"], None)[0].shape
    files = [f"{name}.nc" for name in cube_names(shape[0])] + [REPORT]
    targets = {} if output is None else check_folder(output, files, overwrite=overwrite, inputs=inputs)
    cubes = run_analysis(counts, shape, order, level, rng, mean, team)
    commands = commands_of(cubes, level, source, None if output is None else Path(output), order is None)
    if targets:
        from inarreg.views.pages import analysis as page
        from inarreg.views.pages.page import write_page

        for name in cube_names(shape[0]):
            save(getattr(cubes, name), targets[f"{name}.nc"], overwrite=overwrite)
        write_page(targets[REPORT], "analysis", cubes.scan, page.build(cubes, level, commands))
    answer = "\n".join(map(str, answers(cubes, level)))
    return Analysis(answer, *cubes, Text(analysis_text(cubes, level, commands)))
