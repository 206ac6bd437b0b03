"""One series, one hypothesis, one test."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from inarreg.archive.provenance import options_of
from inarreg.errors import InarregError
from inarreg.hypotheses.parsing import parse
from inarreg.inputs.types import CountsLike, Covariates
from inarreg.jobs.baselines.plan import prepared
from inarreg.jobs.scan.run import scan
from inarreg.stats.sampling.streams import Seed
from inarreg.stats.status import Status
from inarreg.views.text.scan import scan_text


@dataclass(frozen=True, repr=False, eq=False)
class OperatorTestResult:
    """`statistic` and `pvalue` are NaN when `status` says that there are none. `cube` holds the estimates."""

    hypothesis: str
    test: str
    statistic: float
    df: int
    pvalue: float
    status: Status
    cube: xr.Dataset

    def __repr__(self) -> str:
        parts = zip(self.cube.component.values, np.ravel(self.cube.variance_formula), strict=True)
        claims = "; ".join(
            f"{name} has the variance {formula}" for name, formula in parts if formula != "free"
        )
        null = f"Null hypothesis {self.hypothesis}: {claims}."
        other = {"greater": "a larger", "less": "a smaller"}.get(
            options_of(self.cube).get("alternative", ""), "some other"
        )
        return "\n".join([null, f"Alternative: {other} variance.", scan_text(self.cube)])


def operator_test(
    counts: CountsLike,
    hypothesis: str = "bernoulli/poisson",
    *,
    order: int = 1,
    lags: Iterable[int] | None = None,
    season: int | None = None,
    baseline: str | None = None,
    covariates: Covariates | None = None,
    test: str = "score",
    alternative: str = "two-sided",
    bootstrap: int = 0,
    rng: Seed = None,
) -> OperatorTestResult:
    """Test one hypothesis on one series.

    Parameters
    ----------
    counts : array_like
        One series, in any form that `scan` takes. NaN is a missing count.
    hypothesis : str, default "bernoulli/poisson"
        The null hypothesis, written thinning/innovation.
    order, lags, season, baseline, covariates
        The model of the conditional mean, as for `scan`.
    test : str, default "score"
        The name of the test.
    alternative : {"two-sided", "greater", "less"}, default "two-sided"
        Test against any other variance than the hypothesis implies, against more, or against less.
    bootstrap : int, default 0
        The most replicates for the p-value. With 0 the test's own approximation gives it.
    rng : int or numpy.random.Generator, optional
        The seed of the bootstrap.

    Returns
    -------
    OperatorTestResult
        It prints as a summary, and has the attributes `statistic`, `df`, `pvalue`, `status`, `hypothesis`,
        `test` and `cube`, which is the scan with its estimates.

    Examples
    --------
    >>> import inarreg
    >>> result = inarreg.operator_test(inarreg.example("discoveries"), "bernoulli/poisson")
    >>> result.df, result.pvalue < 0.01
    (2, True)
    """
    labelled = prepared(counts, baseline, covariates, season)[0]
    if len(labelled) != 1:
        raise InarregError(
            f"operator_test takes one series, not {len(labelled):,}: use inarreg.scan for several"
        )
    cube = scan(
        labelled,
        [parse(hypothesis).label],
        order=order,
        lags=lags,
        season=season,
        baseline=baseline,
        tests=[test],
        alternative=alternative,
        bootstrap=bootstrap,
        rng=rng,
    )
    values = (cube[name].item() for name in ("hypothesis", "test", "statistic", "df", "pvalue"))
    return OperatorTestResult(*values, status=Status(cube.status.item()), cube=cube)  # type: ignore[misc]
