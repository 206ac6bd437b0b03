"""INGARCH(p, q): a conditional mean that feeds back on itself."""

from collections.abc import Iterable, Mapping
from typing import Literal

import numpy as np
import sympy
import xarray as xr

from inarreg import limits
from inarreg.errors import InarregError, unknown
from inarreg.hypotheses.hypothesis import Hypothesis
from inarreg.hypotheses.parsing import parse_term
from inarreg.jobs.simulate import checks
from inarreg.jobs.simulate.run import simulated_counts
from inarreg.laws.operator import Operator
from inarreg.models import families
from inarreg.models.curves import LEVEL
from inarreg.models.model import Model
from inarreg.models.symbols import Z, m, t, v
from inarreg.stats.sampling.streams import Seed
from inarreg.stats.sampling.varying_mean import VaryingMean
from inarreg.stats.status import Status
from inarreg.stats.types import Floats, Ints


class INGARCH(Model):
    """m[t] = alpha1 Z[t-1] + ... + alphap Z[t-p] + beta1 m[t-1] + ... + betaq m[t-q] + omega.

    Its hypotheses name one family, the law of Z[t] given the past, such as ``"poisson"`` or ``"nb(r=2)"``.

    Parameters
    ----------
    p, q : int, default 1
        The numbers of past counts and of past means.
    variance : {"quadratic", "recursive"}, default "quadratic"
        The first is phi m[t] + psi m[t]². The second has the mean's form, with v in place of m and the
        parameters v_alpha1, ..., v_omega.

    Examples
    --------
    >>> from inarreg.models import INGARCH
    >>> INGARCH(1, 1).mean_parameters
    [alpha1, beta1, omega]
    """

    def __init__(
        self, p: int = 1, q: int = 1, *, variance: Literal["quadratic", "recursive"] = "quadratic"
    ) -> None:
        self.p = limits.whole_number("p", p, 1, limits.MAX_ORDER)
        self.q = limits.whole_number("q", q, 0, limits.MAX_ORDER)
        if variance not in ("quadratic", "recursive"):
            raise unknown("variance", variance, ["quadratic", "recursive"])
        self._recursive = variance == "recursive"
        mean, start, bounds = self._recursion("", m)
        if self._recursive:
            spread, more_start, more_bounds = self._recursion("v_", v)
            start, bounds = start | more_start, bounds | more_bounds
        else:
            phi, psi = sympy.symbols("phi psi")
            spread, start = phi * m[t] + psi * m[t] ** 2, start | {phi: 1, psi: 0}
        super().__init__(mean=mean, variance=spread, start=start, bounds=bounds)

    def _recursion(self, prefix: str, own: sympy.IndexedBase) -> tuple[sympy.Expr, dict, dict]:
        """The formula for `own`, with its parameters' first guesses and bounds."""
        alphas = {sympy.Symbol(f"{prefix}alpha{k}"): Z[t - k] for k in range(1, self.p + 1)}
        betas = {sympy.Symbol(f"{prefix}beta{k}"): own[t - k] for k in range(1, self.q + 1)}
        omega = sympy.Symbol(f"{prefix}omega")
        start = {each: 0.3 / len(part) for part in (alphas, betas) for each in part} | {omega: 0.4 * LEVEL}
        bounds: dict = dict.fromkeys(start, (0, None)) | dict.fromkeys(betas, (0, 1))
        return omega + sum(each * term for each, term in (alphas | betas).items()), start, bounds

    def restriction(self, hypothesis: str | Hypothesis) -> dict[sympy.Symbol, sympy.Expr]:
        law = _law(hypothesis)
        if not self._recursive:
            implied = families.quadratic(law, "state that variance in a Model of your own")
            return dict(zip(self.variance_parameters, implied, strict=True))
        factor = families.dispersion(law, "test it with variance='quadratic'")
        pairs = zip(self.variance_parameters, self.mean_parameters, strict=True)
        return {theta: eta if eta.name.startswith("beta") else factor * eta for theta, eta in pairs}

    def simulate(
        self, hypothesis: str, *, means: Iterable[float], n: int, paths: int = 1, rng: Seed = None
    ) -> xr.DataArray:
        """Simulate stationary series.

        Parameters
        ----------
        hypothesis : str
            The family of each count given the past.
        means : list of float
            The alphas, the betas, then omega.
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
        >>> from inarreg.models import INGARCH
        >>> INGARCH().simulate("poisson", means=[0.3, 0.5, 1], n=50, rng=1).shape
        (1, 50)
        """
        law, values = _law(hypothesis), checks.numbers_for(means, self.mean_parameters)
        n, paths = checks.checked_shape(n, paths)
        if values.min() < 0 or values[-1] == 0:
            raise InarregError(
                f"omega must be positive and no other parameter negative, unlike {values.tolist()}"
            )
        steps = n + checks.default_burn_in(values[:-1], max(self.p, self.q), values[-1])
        source = f"INGARCH({self.p}, {self.q}), {law.label} at {values.tolist()}"
        return simulated_counts(
            lambda rng: self._draw(rng, law, values, steps, paths)[-n:].T.copy(), rng, source
        )

    def _draw(self, rng: np.random.Generator, law: Operator, values: Floats, steps: int, paths: int) -> Ints:
        alpha, beta, omega = values[: self.p][::-1], values[self.p : -1][::-1], values[-1]
        first = max(self.p, self.q)
        mean = np.full((first + steps, paths), omega / (1 - values[:-1].sum()))
        counts = mean.round().astype(np.int64)
        draw = VaryingMean(
            rng, lambda mean, size: checks.law_at(law, "a conditional mean", mean).sample(rng, mean, size)
        )
        for now in range(first, first + steps):
            mean[now] = omega + alpha @ counts[now - self.p : now] + beta @ mean[now - self.q : now]
            counts[now] = draw(mean[now])
        return counts

    def _cautions(self, estimates: Mapping[str, float], hypothesis: str | Hypothesis | None = None) -> int:
        persistence = sum(estimates[each.name] for each in self.mean_parameters[:-1])
        return Status.NONSTATIONARY if persistence >= 1 else 0


def _law(hypothesis: str | Hypothesis) -> Operator:
    law = parse_term(hypothesis) if isinstance(hypothesis, str) and "/" not in hypothesis else None
    if law is None:
        raise InarregError(f"INGARCH has no thinning: name one family, such as 'poisson', not {hypothesis!r}")
    for name in law.unset:
        raise InarregError(f"give {name} a value, as in {law.family.name}({name}=...)")
    return law
