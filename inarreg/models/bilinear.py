"""The integer-valued bilinear model of first order, with INMA(1) and INARMA(1, 1) as special cases."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from inarreg import limits
from inarreg.errors import InarregError
from inarreg.hypotheses.hypothesis import Hypothesis
from inarreg.hypotheses.parsing import parse
from inarreg.inputs.types import CountsLike
from inarreg.jobs.simulate import checks
from inarreg.jobs.simulate.run import simulated_counts
from inarreg.laws.operator import Operator
from inarreg.models.bilinear_likelihood import COMPONENTS, Likelihood, Shape
from inarreg.models.bilinear_results import BilinearFit, bilinear_fit, persistence
from inarreg.models.data import check_rows, one_series
from inarreg.stats.sampling.streams import Seed
from inarreg.stats.types import Floats, Ints

_TERMS = ("mu_lag1 o Z[t-1]", "mu_ma1 o e[t-1]", "mu_product o (Z[t-1] e[t-1])", "e[t]")
# The filter's cost grows as the cube of the counts.
_LARGEST_COUNT = 1000


class Bilinear:
    """Z[t] = mu_lag1 ∘ Z[t-1] + mu_ma1 ∘ e[t-1] + mu_product ∘ (Z[t-1] e[t-1]) + e[t], where ∘ is thinning.

    A hypothesis names one thinning family for all the terms, or one for each, and then the law of the
    innovation e, as in ``"bernoulli/poisson"``.

    Parameters
    ----------
    ar, ma, product : bool, default True
        Whether the model has the first, the second and the third term.

    Examples
    --------
    >>> from inarreg.models import Bilinear
    >>> Bilinear(product=False)
    Z[t] = mu_lag1 o Z[t-1] + mu_ma1 o e[t-1] + e[t]
    """

    def __init__(self, *, ar: bool = True, ma: bool = True, product: bool = True) -> None:
        if not all(each in (True, False) for each in (ar, ma, product)):
            raise InarregError(
                "the bilinear model is of first order: ar, ma and product are each True or False"
            )
        if not (ar or ma or product):
            raise InarregError("the bilinear model needs a term: set ar, ma or product to True")
        self._components = [i for i, kept in enumerate((ar, ma, product, True)) if kept]
        self.mean_parameters = [f"mu_{COMPONENTS[i]}" for i in self._components]

    def __repr__(self) -> str:
        return "Z[t] = " + " + ".join(_TERMS[i] for i in self._components)

    def simulate(
        self, hypothesis: str, *, means: Iterable[float], n: int, paths: int = 1, rng: Seed = None
    ) -> xr.DataArray:
        """Simulate stationary series.

        Parameters
        ----------
        hypothesis : str
            The families, with a value for every shape.
        means : list of float
            The values of `mean_parameters`.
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
        >>> from inarreg.models import Bilinear
        >>> Bilinear(ma=False).simulate("bernoulli/poisson", means=[0.3, 0.15, 1.5], n=50, rng=1).shape
        (1, 50)
        """
        laws, values = self._stated(hypothesis, means)
        n, paths = checks.checked_shape(n, paths)
        every = np.zeros(len(COMPONENTS))
        every[self._components] = values
        if not persistence(every) < 1 - 1e-12:
            raise InarregError(
                f"mu_lag1 + mu_product * mu_innovation is {persistence(every):g}, which is not stationary: "
                "keep that below 1"
            )
        burn_in = checks.default_burn_in(np.array([persistence(every)]), 1, values[-1] * (1 + every[1]))
        source = f"{self!r}, {parse(hypothesis).label} at {values.tolist()}"
        return simulated_counts(lambda rng: self._draw(rng, laws, values, paths, n, burn_in), rng, source)

    def fit(self, counts: CountsLike, hypothesis: str | Hypothesis) -> BilinearFit:
        """Fit one series by maximum likelihood.

        Parameters
        ----------
        counts : array-like, Series or DataArray
            One series.
        hypothesis : str
            The families. A shape without a value, as in ``"bernoulli/nb"``, is estimated.

        Returns
        -------
        BilinearFit

        Examples
        --------
        >>> import inarreg
        >>> fit = inarreg.models.Bilinear(ma=False).fit(inarreg.example("discoveries"), "bernoulli/poisson")
        >>> fit.nobs
        99
        """
        parsed, series = parse(hypothesis), one_series(counts, signed=False)
        likelihood = self._likelihood(series, parsed)
        rows = series.values[1:][np.isfinite(series.values[:-1] + series.values[1:])]
        check_rows(rows, len(likelihood.laws) + len(likelihood.shapes))
        return bilinear_fit(self, parsed, series, likelihood)

    def loglik(self, counts: CountsLike, hypothesis: str | Hypothesis, *, means: Iterable[float]) -> float:
        """The log-likelihood, given the first count and the first after each gap.

        Parameters
        ----------
        counts : array-like, Series or DataArray
            One series.
        hypothesis : str
            The families, with a value for every shape.
        means : list of float
            The values of `mean_parameters`.

        Returns
        -------
        float

        Examples
        --------
        >>> from inarreg.models import Bilinear
        >>> round(Bilinear().loglik([0, 0], "bernoulli/poisson", means=[0.3, 0.2, 0.1, 1.5]), 6)
        -1.5
        """
        likelihood = self._likelihood(one_series(counts, signed=False), parse(hypothesis))
        return float(likelihood.filtered(*self._stated(hypothesis, means)).log_probability.sum())

    def _laws(self, hypothesis: Hypothesis) -> list[Operator]:
        terms = len(self._components) - 1
        if len(hypothesis.thinning) not in (1, terms):
            raise InarregError(
                f"{hypothesis.label} names {len(hypothesis.thinning)} thinning families: name one for all the "
                f"terms, or one for each of {', '.join(self.mean_parameters[:-1])}"
            )
        laws = [law for law in hypothesis.operators(terms) if law]
        if len(laws) <= terms:
            raise InarregError(
                f"{hypothesis.label}: the hidden innovation is found from every term's law, so name a family in "
                "place of free"
            )
        for law in laws:
            law.require_independent()
        return laws

    def _stated(self, hypothesis: str | Hypothesis, means: Iterable[float]) -> tuple[list[Operator], Floats]:
        parsed, values = parse(hypothesis), checks.numbers_for(means, self.mean_parameters)
        parsed.require_values("Only fit estimates a shape")
        laws = self._laws(parsed)
        for name, law, mean in zip(self.mean_parameters, laws, values, strict=True):
            checks.check_means(law, mean, name)
        return laws, values

    def _likelihood(self, series: xr.DataArray, hypothesis: Hypothesis) -> Likelihood:
        counts, laws = np.nan_to_num(series.values, nan=-1).astype(np.int64), self._laws(hypothesis)
        if counts.max() < 0:
            raise InarregError("every count of the series is missing: select another")
        limits.check_size(
            "as a count", int(counts.max()), _LARGEST_COUNT, "the bilinear model is for small counts"
        )
        each = [range(i, i + 1) for i in range(len(laws))]
        groups = [range(len(laws) - 1), each[-1]] if len(hypothesis.thinning) == 1 else each
        shapes = [Shape(name, places) for places in groups for name in laws[places[0]].unset]
        for name, places in shapes:
            if (family := laws[places[0]].family).parameters[name].integer:
                raise InarregError(
                    f"{hypothesis.label}: {name} is a whole number, which is not estimated. Give it a value, as "
                    f"in {family.name}({name}=...)"
                )
        return Likelihood(counts, self._components, laws, shapes)

    def _draw(
        self, rng: np.random.Generator, laws: list[Operator], means: Floats, paths: int, n: int, burn_in: int
    ) -> Ints:
        result = np.empty((paths, n), dtype=np.int64)
        count: Ints = np.zeros(paths, dtype=np.int64)
        innovation = count
        for t in range(-burn_in, n):
            sizes = (count, innovation, count * innovation)
            innovation = laws[-1].sample(rng, means[-1], paths)
            count = innovation.copy()
            for component, law, mean in zip(self._components[:-1], laws, means.tolist(), strict=False):
                if len(alive := np.flatnonzero(sizes[component])):
                    count[alive] += law.sample_sum(rng, mean, sizes[component][alive])
            limits.check_size("as a count", int(count.max()), limits.MAX_COUNT, "lower mu_product")
            result[:, max(t, 0)] = count
        return result
