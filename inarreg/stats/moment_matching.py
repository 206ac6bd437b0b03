"""Count laws with a given mean and variance, which stand in for a `free` component."""

from dataclasses import dataclass

import numpy as np

from inarreg.stats.types import Floats, Ints, Law, Values


def least_variance(mean: Floats) -> Floats:
    """That of a count which takes only the two integers around its mean."""
    fraction = mean % 1
    return fraction * (1 - fraction)


def matched_cumulants(mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """k3 and k4 of the binomial, Poisson or negative binomial with this mean and variance."""
    ratio = variance / mean
    return variance * (2 * ratio - 1), variance * (6 * ratio * (ratio - 1) + 1)


def matched_law(mean: float, variance: float) -> Law:
    """A law with this mean and variance: negative binomial, or for a smaller variance, binomial plus Bernoulli.

    A variance below the least that a count with this mean can have is raised to that.
    """
    excess = variance - mean
    if excess > -1e-3 * mean / (1 + mean):
        # Within a hair of the Poisson law, whose limit would cost these forms their digits.
        return _NegativeBinomial(mean**2 / max(excess, 1e-5 * mean**2 / (1 + mean)))
    shortfall = mean - max(variance, float(least_variance(np.array(mean))))
    trials = max(1, int(mean**2 / shortfall))
    gap = np.sqrt(max(trials * ((trials + 1) * shortfall - mean**2), 0))
    return _BinomialAndBernoulli(
        trials, min((trials * mean + gap) / (trials * (trials + 1)), 1, mean / trials)
    )


class _InClosedForm:
    has_pgf = has_quick_pgf = True

    def tabulated(self, mu: float, widest: int) -> None:
        """No probabilities are declared: a table comes from the pgf."""


@dataclass(frozen=True)
class _NegativeBinomial(_InClosedForm):
    size: float

    def variance(self, mu: Values) -> Values:
        return mu + mu**2 / self.size

    def pgf(self, s: np.ndarray, mu: Values) -> np.ndarray:
        return (1 + mu * (1 - s) / self.size) ** -self.size

    def sample(self, rng: np.random.Generator, mu: float, size: int) -> Ints:
        return self.sample_sum(rng, mu, np.ones(size, dtype=np.int64))

    def sample_sum(self, rng: np.random.Generator, mu: float, z: Ints) -> Ints:
        return rng.poisson(rng.gamma(self.size * z, mu / self.size))


@dataclass(frozen=True)
class _BinomialAndBernoulli(_InClosedForm):
    """A binomial's trials are whole, so one more with its own chance makes up the mean and variance."""

    trials: int
    chance: float

    def _rest(self, mu: Values) -> Values:
        return np.clip(mu - self.trials * self.chance, 0, 1)

    def variance(self, mu: Values) -> Values:
        return mu - self.trials * self.chance**2 - self._rest(mu) ** 2

    def pgf(self, s: np.ndarray, mu: Values) -> np.ndarray:
        return (1 - self.chance * (1 - s)) ** self.trials * (1 - self._rest(mu) * (1 - s))

    def sample(self, rng: np.random.Generator, mu: float, size: int) -> Ints:
        return self.sample_sum(rng, mu, np.ones(size, dtype=np.int64))

    def sample_sum(self, rng: np.random.Generator, mu: float, z: Ints) -> Ints:
        return rng.binomial(self.trials * z, self.chance) + rng.binomial(z, self._rest(mu))
