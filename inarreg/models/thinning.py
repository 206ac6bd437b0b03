"""Models built on thinning: the signed INAR, and the GINAR whose innovation follows a season or covariates."""

from collections.abc import Callable, Iterable, Mapping

import numpy as np
import sympy
import xarray as xr

from inarreg.errors import InarregError
from inarreg.hypotheses.hypothesis import Hypothesis
from inarreg.hypotheses.parsing import parse
from inarreg.inputs.types import Covariates
from inarreg.jobs.simulate import checks
from inarreg.jobs.simulate.run import simulate, simulated_counts
from inarreg.laws.operator import Operator
from inarreg.models import families
from inarreg.models.curves import LEVEL
from inarreg.models.data import covariate_values
from inarreg.models.model import Model, covariate_names
from inarreg.models.symbols import Z, t
from inarreg.stats.design import Design
from inarreg.stats.sampling.process import thin_forward
from inarreg.stats.sampling.streams import Seed
from inarreg.stats.status import Status
from inarreg.stats.types import Floats, Ints


class _Thinning(Model):
    """The parameters open with mu_lag1, ... for the mean and sigma2_lag1, ... for the variance."""

    _design: Design

    def restriction(self, hypothesis: str | Hypothesis) -> dict[sympy.Symbol, sympy.Expr]:
        parsed, order = parse(hypothesis), self._design.order
        parsed.require_testable()
        parsed.require_values("A Wald test cannot both estimate and test it: leave the component free")
        lags = zip(parsed.operators(order, 0), self.variance_parameters, self.mean_parameters, strict=False)
        found = {
            theta: families.variance_at(law, abs(mu) if self.signed else mu) for law, theta, mu in lags if law
        }
        return found | (self._innovation_restriction(parsed.innovation) if parsed.innovation else {})

    def _innovation_restriction(self, law: Operator) -> dict[sympy.Symbol, sympy.Expr]:
        order = self._design.order
        pairs = zip(self.variance_parameters[order:], self.mean_parameters[order:], strict=True)
        return {theta: families.variance_at(law, mu) for theta, mu in pairs}

    def _lag_terms(
        self, prefix: str, size: Callable[[sympy.Expr], sympy.Expr] = sympy.Id
    ) -> dict[sympy.Symbol, sympy.Expr]:
        return {sympy.Symbol(f"{prefix}_lag{lag}"): size(Z[t - lag]) for lag in self._design.lags}

    def _laws(self, hypothesis: str, means: Floats) -> list[Operator]:
        """Of the lags and then of the innovation, for simulating at these means of the lags."""
        laws = checks.laws_of(parse(hypothesis), self._design)
        for lag, law, mean in zip(self._design.lags, laws, means, strict=False):
            checks.check_means(law, abs(mean) if self.signed else mean, f"the mean of lag{lag}")
        return laws

    def _paths(
        self, rng: np.random.Generator, laws: list[Operator], means: Floats, arrivals: Ints, n: int
    ) -> Ints:
        """The last n steps of paths that open with their `arrivals`, which are (time, path)."""
        paths, lags = arrivals.T.copy(), self._design.lags
        thin_forward(rng, laws, means.tolist(), lags, paths, arrivals[lags[-1] :])
        return np.ascontiguousarray(paths[:, -n:])

    def _cautions(self, estimates: Mapping[str, float], hypothesis: str | Hypothesis | None = None) -> int:
        means = [estimates[f"mu_lag{lag}"] for lag in self._design.lags]
        laws = parse(hypothesis).operators(len(means), 0) if hypothesis else ()
        pairs = zip(laws, np.abs(means) if self.signed else means, strict=False)
        outside = any(law and not law.range.contains(mean) for law, mean in pairs)
        return (Status.MEAN_OUT_OF_RANGE if outside else 0) | (Status.NONSTATIONARY if sum(means) >= 1 else 0)


class SignedINAR(_Thinning):
    """Whole numbers of either sign: m[t] is linear in the past values, and v[t] in their sizes.

    Each lag adds the sum of abs(Z[t - k]) draws of mean abs(mu), with the sign of mu Z[t - k].
    Its hypotheses name the thinning alone, such as ``"bernoulli/free"``.

    Parameters
    ----------
    order : int, default 1
        The number of lags.
    lags : list of int, optional
        Chosen lags such as ``[1, 12]``, in place of 1 to `order`.

    Examples
    --------
    >>> from inarreg.models import SignedINAR
    >>> SignedINAR(2).mean_parameters
    [mu_lag1, mu_lag2, mu_innovation]
    """

    def __init__(self, order: int = 1, *, lags: Iterable[int] | None = None) -> None:
        self._design = Design.of(order, lags)
        mean = self._lag_terms("mu") | {sympy.Symbol("mu_innovation"): 1}
        variance = self._lag_terms("sigma2", sympy.Abs) | {sympy.Symbol("sigma2_innovation"): 1}
        start = dict.fromkeys(mean | variance, 0) | {"mu_innovation": LEVEL, "sigma2_innovation": LEVEL}
        super().__init__(mean=_linear(mean), variance=_linear(variance), start=start, signed=True)

    def _innovation_restriction(self, law: Operator) -> dict[sympy.Symbol, sympy.Expr]:
        raise InarregError(
            f"a signed innovation's mean does not fix its variance, so {law.label} cannot be tested: "
            "leave it free, as in 'bernoulli/free'"
        )

    def simulate(
        self, hypothesis: str, *, means: Iterable[float], n: int, paths: int = 1, rng: Seed = None
    ) -> xr.DataArray:
        """Simulate stationary series. The innovation is one draw of its family less another.

        Parameters
        ----------
        hypothesis : str
            The thinning and innovation families, such as ``"bernoulli/poisson"``.
        means : list of float
            The lags', then that of the draw which is added, then that of the draw which is taken away.
        n : int
            The length of each series.
        paths : int, default 1
            The number of series.
        rng : int or numpy.random.Generator, optional
            The seed.

        Returns
        -------
        xarray.DataArray
            Whole numbers by (series, time).

        Examples
        --------
        >>> from inarreg.models import SignedINAR
        >>> SignedINAR().simulate("bernoulli/poisson", means=[-0.5, 2, 1], n=50, rng=1).shape
        (1, 50)
        """
        values = checks.numbers_for(means, [*self.mean_parameters[:-1], "added", "taken away"])
        laws, lags = self._laws(hypothesis, values[:-2]), self._design.lags
        checks.check_means(laws[-1], values[-2:], "a mean of the innovation")
        n, paths = checks.checked_shape(n, paths)
        steps = n + lags[-1] + checks.default_burn_in(values[:-2], lags[-1], values[-2:].max())

        def draw(rng: np.random.Generator) -> Ints:
            added, taken = (laws[-1].sample(rng, mean, steps * paths) for mean in values[-2:])
            return self._paths(rng, laws, values[:-2], (added - taken).reshape(steps, paths), n)

        return simulated_counts(draw, rng, f"signed {parse(hypothesis).label} at {values.tolist()}")


class GINAR(_Thinning):
    """Thinning of past counts, plus an innovation whose mean and variance follow a season or covariates.

    With a season alone, each season has its own mu_innovation and sigma2_innovation, as in `inarreg.scan`.
    With covariates x, the innovation's mean is exp(b_innovation + b_x x + ...) and its variance
    exp(c_innovation + c_x x + ...), with an intercept for each season. The first count is in season 1.

    Parameters
    ----------
    order : int, default 1
        The number of lags.
    lags : list of int, optional
        Chosen lags such as ``[1, 12]``, in place of 1 to `order`.
    season : int, optional
        The period over which the innovation varies, such as 12.
    covariates : list of str, optional
        The covariates' names. Their values go to `fit` and `simulate`.

    Examples
    --------
    >>> from inarreg.models import GINAR
    >>> GINAR(covariates=["cold"]).mean_parameters
    [mu_lag1, b_innovation, b_cold]
    """

    def __init__(
        self,
        order: int = 1,
        *,
        lags: Iterable[int] | None = None,
        season: int | None = None,
        covariates: Iterable[str] = (),
    ) -> None:
        self._design, self.covariates = Design.of(order, lags, season), covariate_names(covariates)
        for name in self.covariates:
            if name.startswith(("innovation", "mu_lag", "sigma2_lag", "b_", "c_")):
                raise InarregError(f"the covariate {name!r} is named like a parameter: give it another name")
        (mean, start), (variance, more) = self._moment("mu", "b"), self._moment("sigma2", "c")
        super().__init__(mean=mean, variance=variance, covariates=self.covariates, start=start | more)

    def _moment(self, prefix: str, log_prefix: str) -> tuple[sympy.Expr, dict]:
        design, lags = self._design, self._lag_terms(prefix)
        seasons = {
            sympy.Symbol(f"{log_prefix if self.covariates else prefix}_{name}"): _in_season(k, design.season)
            for k, name in enumerate(design.components[design.order :])
        }
        slopes = {sympy.Symbol(f"{log_prefix}_{name}"): sympy.Symbol(name) for name in self.covariates}
        level = sympy.log(LEVEL) if slopes else LEVEL
        start = dict.fromkeys(lags, 0) | dict.fromkeys(seasons, level) | dict.fromkeys(slopes, 0)
        innovation = _linear(seasons | slopes)
        return _linear(lags) + (sympy.exp(innovation) if slopes else innovation), start

    def __repr__(self) -> str:
        season = self._design.season
        if season == 1:
            return super().__repr__()
        one = GINAR(lags=self._design.lags, covariates=self.covariates)
        return f"{one!r}\nwith an innovation parameter for each of {season} seasons"

    def _innovation_restriction(self, law: Operator) -> dict[sympy.Symbol, sympy.Expr]:
        if not self.covariates:
            return super()._innovation_restriction(law)
        shift = sympy.log(families.dispersion(law, "with covariates, leave the innovation free"))
        order = self._design.order
        pairs = enumerate(zip(self.variance_parameters[order:], self.mean_parameters[order:], strict=True))
        return {c: b + shift if k < self._design.season else b for k, (c, b) in pairs}

    def simulate(
        self,
        hypothesis: str,
        *,
        means: Iterable[float],
        n: int,
        paths: int = 1,
        covariates: Covariates | None = None,
        rng: Seed = None,
    ) -> xr.DataArray:
        """Simulate series.

        Parameters
        ----------
        hypothesis : str
            The thinning and innovation families, such as ``"bernoulli/poisson"``.
        means : list of float
            The values of `mean_parameters`.
        n : int
            The length of each series.
        paths : int, default 1
            The number of series.
        covariates : mapping or DataFrame, optional
            n values of each of the model's covariates.
        rng : int or numpy.random.Generator, optional
            The seed.

        Returns
        -------
        xarray.DataArray
            Whole numbers by (series, time).

        Examples
        --------
        >>> from inarreg.models import GINAR
        >>> GINAR(season=2).simulate("bernoulli/poisson", means=[0.5, 1, 4], n=50, rng=1).shape
        (1, 50)
        """
        values, design = checks.numbers_for(means, self.mean_parameters), self._design
        n, paths = checks.checked_shape(n, paths)
        x = covariate_values(covariates, self.covariates, n)
        if not self.covariates:
            return simulate(
                hypothesis, means=values, n=n, paths=paths, lags=design.lags, season=design.season, rng=rng
            )
        if np.isnan(x).any():
            raise InarregError("a covariate has missing values: simulation needs every one")
        thinning, intercepts, slopes = np.split(values, [design.order, design.size])
        laws = self._laws(hypothesis, thinning)
        # The run-in has the first count's covariates.
        time = np.arange(-design.lags[-1] - checks.default_burn_in(thinning, design.lags[-1], 0), n)
        with np.errstate(over="ignore"):
            arrivals = np.exp(intercepts[time % design.season] + (slopes @ x)[np.maximum(time, 0)])
        checks.check_means(laws[-1], arrivals, "a mean of the innovation")

        def draw(rng: np.random.Generator) -> Ints:
            innovations = np.array([laws[-1].sample(rng, mean, paths) for mean in arrivals])
            return self._paths(rng, laws, thinning, innovations, n)

        return simulated_counts(draw, rng, f"{parse(hypothesis).label} at {values.tolist()}")


def _linear(terms: Mapping[sympy.Symbol, sympy.Expr | int]) -> sympy.Expr:
    return sympy.Add(*(parameter * term for parameter, term in terms.items()))


def _in_season(phase: int, season: int) -> sympy.Expr:
    return (
        sympy.Piecewise((1, sympy.Eq(sympy.floor(t + sympy.S.Half) % season, phase)), (0, True))
        if season > 1
        else sympy.S.One
    )
