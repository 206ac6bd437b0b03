"""`analyze`: the jobs in turn, with their answer, their cubes and one page."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import xarray as xr

from inarreg import progress
from inarreg.archive.export import export
from inarreg.archive.netcdf import save
from inarreg.archive.output import PathLike, check_folder, files_behind, replacing_together
from inarreg.inputs.types import CountsLike, Covariates
from inarreg.jobs.analysis.findings import Findings
from inarreg.jobs.analysis.run import check_options, findings_of
from inarreg.jobs.analysis.setting import Setting
from inarreg.runner.workers import Scheduler
from inarreg.stats.sampling.streams import Seed
from inarreg.views.text.analysis import Commands, analysis_text, answer_text, commands_of
from inarreg.views.text.answer import Answer, answers
from inarreg.views.text.layout import Text

REPORT, VERDICTS = "report.html", "verdicts.csv"


@dataclass(frozen=True, repr=False, eq=False)
class Analysis:
    """What `analyze` returns, and describes. It prints as the command does."""

    answer: str
    scan: xr.Dataset
    pool: xr.Dataset | None
    fit: xr.Dataset
    diagnostics: xr.Dataset | None
    verdicts: pd.DataFrame
    verdict: str | None
    _text: Text

    def __repr__(self) -> str:
        return repr(self._text)

    def _repr_html_(self) -> str:
        return self._text._repr_html_()


def analyze(
    counts: CountsLike,
    *,
    baseline: str = "auto",
    covariates: Covariates | None = None,
    order: int | None = None,
    level: float = 0.05,
    rng: Seed = None,
    workers: int = 1,
    scheduler: Scheduler | None = None,
    output: PathLike | None = None,
    overwrite: bool = False,
) -> Analysis:
    """Say which model to use, whether binomial thinning will do, and how sure that is.

    Models are ranked by AIC, with and without feedback. Up to six series each get their own answer, and a larger
    panel gets one for the whole.

    Parameters
    ----------
    counts : array_like
        One or more series, in any form that `scan` takes.
    baseline : str, default "auto"
        How the level moves, as for `scan`. "auto + temp" adds that covariate to the terms that are chosen.
    covariates : mapping, DataFrame or Dataset, optional
        The values of the covariates that the baseline names.
    order : int, optional
        The order of the tests, and the highest that is ranked. By default it is chosen from 1 to 3.
    level : float, default 0.05
        The significance level of the verdicts.
    rng : int or numpy.random.Generator, optional
        The seed of a panel's pooled test. Nothing else is random.
    workers : int, default 1
        The number of local processes.
    scheduler : str or dask.distributed.Client, optional
        A cluster to use in their place.
    output : str or path, optional
        A folder for the cubes, `verdicts.csv` and `report.html`. It is made if need be.
    overwrite : bool, default False
        Whether to replace those files. They are replaced together or not at all.

    Returns
    -------
    Analysis
        It prints as the command does, and has these attributes.

        - `answer`: the answer in words.
        - `verdicts`: a DataFrame by series. `thinning` is "rejected", "confounded", "adequate", "undecided" or
          "absent". `model`, `order` and `baseline` are the recommended model, as `fit` takes them.
        - `verdict`: the `thinning` of the one series, or of a panel. It is None for two to six series.
        - `scan`, `fit`: the cubes of the score tests and of all the models.
        - `pool`, `diagnostics`: a panel's pooled test, or the checks of the recommended models. The other is None.

    Examples
    --------
    >>> import inarreg
    >>> counts = inarreg.simulate("bernoulli/poisson", means=[0.6, 1], n=400, rng=1)
    >>> found = inarreg.analyze(counts)
    >>> found.verdict, found.verdicts.model.item()
    ('adequate', 'bernoulli/poisson')
    """
    check_options(order, level, rng)
    setting = Setting.of(counts, baseline, covariates, workers, scheduler)
    folder = (
        None
        if output is None
        else Folder.checked(output, setting, overwrite, files_behind(counts, covariates))
    )
    return analysis_of(setting, order, level, rng, folder)


class Folder(NamedTuple):
    """`stale` is the file that an analysis of the other kind, of a panel or of a few series, would have left."""

    path: Path
    targets: dict[str, Path]
    stale: list[Path]

    @classmethod
    def checked(
        cls, path: PathLike, setting: Setting, overwrite: bool, inputs: Sequence[PathLike]
    ) -> "Folder":
        names = ["scan.nc", "fit.nc", "pool.nc", "diagnostics.nc", VERDICTS, REPORT]
        targets = check_folder(path, names, overwrite=overwrite, inputs=inputs)
        unused = "diagnostics.nc" if setting.is_panel else "pool.nc"
        del targets[unused]
        return cls(Path(path), targets, [Path(path).expanduser() / unused])

    def write(self, findings: Findings, said: list[Answer], commands: Commands) -> None:
        with progress.task("writing the report"), replacing_together(self.targets, self.stale) as staged:
            from inarreg.views.pages import analysis as page  # matplotlib is slow to import
            from inarreg.views.pages.page import write_page

            write_page(staged[REPORT], "analysis", findings.scan, page.build(findings, said, commands))
            export(findings.verdicts.to_xarray(), staged[VERDICTS], ".csv")
            for name in staged.keys() - {REPORT, VERDICTS}:
                save(getattr(findings, name.removesuffix(".nc")), staged[name])


def analysis_of(
    setting: Setting,
    order: int | None,
    level: float,
    rng: Seed,
    folder: Folder | None,
    *,
    source: Sequence[str] = ("FILE",),
    show: Callable[[Analysis], object] | None = None,
) -> Analysis:
    """`source` is how a command would name the counts. `show` gets the answer before any file is written."""
    with progress.stage("analysing"):
        findings = findings_of(setting, order, level, rng)
        said = answers(findings, findings.forecast(1))
        cubes = findings.scan, findings.pool, findings.fit, findings.diagnostics
    commands = commands_of(findings, source, folder and folder.path)
    text = Text(analysis_text(said, commands))
    result = Analysis(answer_text(said), *cubes, findings.verdicts, findings.verdict, text)
    if show:
        show(result)
    if folder:
        folder.write(findings, said, commands)
    return result
