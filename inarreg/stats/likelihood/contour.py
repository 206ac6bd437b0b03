"""A transition probability as a contour integral of its pgf, at a cost that does not grow with the count.

With s = e^t and K the logarithm of the pgf, P(y) is the integral of exp(K(t) - y t) / (2 pi i) along any path
from Im t = -pi to pi that leaves the singularities on its right. Through the saddlepoint, where K' = y, hardly
anything cancels. The trapezoidal rule converges geometrically there, so every other node checks the result.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from inarreg.stats.complex_functions import expm1
from inarreg.stats.likelihood import stencil
from inarreg.stats.likelihood.sources import Analytic, Summand
from inarreg.stats.likelihood.stencil import Jet
from inarreg.stats.types import Bools, Floats, Ints

_LEAST_TILT, _MOST_TILT = -30.0, 60.0
_MOST_ITERATIONS = 120
# As shares of the integral: what half the nodes may miss by (all of them miss by about its square), what the
# last nodes may hold, and the sum of the terms' sizes.
_COARSE_ERROR, _TAIL, _MOST_CANCELLED = 1e-6, 1e-10, 1e6
# In log-probability, below the rest of a mixture.
_NEGLIGIBLE = 50.0
# Half of the 45 degrees within which a bell curve still falls.
_LEAN = np.pi / 8
_PROBES = np.pi * np.array([1 / 64, 1 / 16, 1 / 8, 1 / 4, 3 / 8, 1 / 2, 2 / 3, 5 / 6, 1])
_FEW_NODES, _NODES_AT_ONCE = 64, 1 << 13


class _Factor(NamedTuple):
    """A pgf to the power `draws`. `constants` is (constant, variant, row)."""

    form: Analytic
    constants: Floats
    own: tuple[int, ...]
    draws: Ints

    def of_rows(self, rows: Ints) -> "_Factor":
        return self._replace(constants=self.constants[..., rows], draws=self.draws[rows])

    def logarithm(self, u: np.ndarray, variants: slice = slice(1)) -> np.ndarray:
        """(variant, row, node). Without draws, the singularities of its pgf do not matter."""
        constants = self.constants[:, variants, :, None]
        found = self.form.at(u * (self.draws > 0)[:, None], constants) * self.draws[:, None]
        return np.broadcast_to(found, (constants.shape[1], *u.shape))


class _Saddle(NamedTuple):
    """Its place t, the height K(t) - y t, and the second and third cumulants under that tilt."""

    tilt: Floats
    height: Floats
    variance: Floats
    third: Floats


class _Hyperbola(NamedTuple):
    """It leans to the right, round any pole or cut, and its nodes spread out as they go."""

    nodes: int
    spacing: float
    scale: float
    most_skew: float = np.inf

    def suits(self, saddle: _Saddle, is_plain: Bools) -> Bools:
        return is_plain & (saddle.variance > 4) & (saddle.third < self.most_skew * saddle.variance**1.5)

    def path(self, saddle: _Saddle) -> tuple[np.ndarray, np.ndarray]:
        """The nodes as steps from the saddle, and their weights."""
        v = self.spacing * np.arange(self.nodes)
        # For a gamma law, the second is the distance to the singularity.
        reach = np.minimum(2 / np.sqrt(saddle.variance), 2 * saddle.variance / np.abs(saddle.third))
        size = self.scale * reach[:, None]
        steps = size * (np.sin(_LEAN) * (np.cosh(v) - 1) + 1j * np.cos(_LEAN) * np.sinh(v))
        weights = size * self.spacing / np.pi * (np.cos(_LEAN) * np.cosh(v) - 1j * np.sin(_LEAN) * np.sinh(v))
        weights[:, 0] /= 2
        inside = steps.imag < np.pi
        return steps * inside, weights * inside

    def tail(self, terms: np.ndarray, weights: np.ndarray) -> Floats:
        last, rows = (weights != 0).sum(axis=1) - 1, np.arange(len(terms))
        return np.abs(terms[rows, last])


class _Circle(NamedTuple):
    """For a narrow law, or one with several peaks."""

    nodes: int

    def suits(self, saddle: _Saddle, _is_plain: Bools) -> Bools:
        return 6 * np.sqrt(saddle.variance) < self.nodes

    def path(self, saddle: _Saddle) -> tuple[np.ndarray, np.ndarray]:
        weights = np.full((len(saddle.tilt), self.nodes), 1 / (self.nodes - 1))
        weights[:, [0, -1]] /= 2
        return 1j * np.linspace(0, np.pi, self.nodes), weights

    def tail(self, terms: np.ndarray, _weights: np.ndarray) -> Floats:
        return np.zeros(len(terms))


_RULES = (
    _Hyperbola(20, 0.08, 2, most_skew=0.5),
    _Circle(33),
    _Hyperbola(64, 0.08, 1.5),
    _Circle(257),
    _Hyperbola(480, 0.04, 0.1),
    _Circle(4097),
)


def integrated(summands: Sequence[Summand], counts: Ints, offsets: Floats, persist_from: int = 0) -> Jet:
    """NaN for the rows whose integrals fail their checks, and for all if a summand has no pgf.

    A count below `persist_from` gets only the rules with few nodes.
    """
    forms = [each.source.analytic(as_mixture=each is summands[-1]) for each in summands]
    if not all(forms):
        return Jet.full(np.nan, *offsets.shape[1:])
    *lags, terms = (
        [_Factor(form, form.constants(each.arguments)[..., each.owner], each.own, each.draws) for form in own]
        for each, own in zip(summands, forms, strict=True)
    )
    # No single tilt suits a law with an atom far from its bulk, so each term gets its own.
    found, least = [], np.full(len(counts), -np.inf)
    for term in terms:
        found.append(_of_product([*(lag for (lag,) in lags), term], counts, offsets, least, persist_from))
        least = np.fmax(least, found[-1].value + np.log(term.constants[0, 0]) - _NEGLIGIBLE)
    return found[0] if len(terms) == 1 else _mixed(terms, found, offsets)


def _of_product(
    factors: list[_Factor], counts: Ints, offsets: Floats, least: Floats, persist_from: int
) -> Jet:
    """The log-probability of each row's count under the product of the `factors`, with its derivatives.

    The rules are tried in turn, and a row that none serves is NaN. `offsets` is (side, coordinate, row).
    """
    found, saddle = Jet.full(np.nan, *offsets.shape[1:]), _saddle(factors, counts, least)
    found.value[saddle.height == -np.inf] = -np.inf
    left = np.flatnonzero(np.isfinite(saddle.height))
    is_plain = np.zeros(len(counts), dtype=bool)
    is_plain[left] = _has_one_peak([each.of_rows(left) for each in factors], saddle.tilt[left])
    for rule in _RULES:
        left = left if rule.nodes <= _FEW_NODES else left[counts[left] >= persist_from]
        suited, step = left[rule.suits(saddle, is_plain)[left]], _NODES_AT_ONCE // rule.nodes
        for first in range(0, len(suited), step):
            rows = suited[first : first + step]
            some, at = [each.of_rows(rows) for each in factors], _Saddle(*(each[rows] for each in saddle))
            found.put(rows, _along(rule, some, at, counts[rows], offsets[..., rows]))
        left = left[np.isnan(found.value[left])]
    return found


def _saddle(factors: list[_Factor], counts: Ints, least: Floats) -> _Saddle:
    """By Newton's method on log K', within a bracket. The height is -inf if out of reach or below `least`."""
    found, left = np.full((4, len(counts)), np.nan), np.arange(len(counts))
    t, low, high = (np.full(len(counts), each) for each in (0.0, _LEAST_TILT, _MOST_TILT))
    for _ in range(_MOST_ITERATIONS):
        y = counts[left]
        K, mean, variance, third = _cumulants(factors, left, t)
        defined, variance = np.isfinite(K + mean + variance + third), np.maximum(variance, 0)
        near = defined & (np.abs(mean - y) < 0.02 + 0.05 * np.minimum(np.sqrt(variance), y))
        # Beside a branch point the saddle may be out of rounding's reach, but the height is as good as least.
        near |= defined & (mean < y) & ((high - t) * y < 0.5) & (high < _MOST_TILT)
        # Any height is an upper bound on the log-probability.
        beyond = ((t > _MOST_TILT - 1) & (mean < y - 0.5)) | (K - y * t < least[left])
        found[:, left[near]] = np.array([t, K - y * t, variance, third])[:, near]
        found[1, left[defined & beyond]] = -np.inf
        # A formula that is undefined at s = 1 has no use here.
        going = np.where(defined, ~near & ~beyond, t != 0) & (high - low > 1e-14 * np.abs(t))
        above = np.where(defined, mean > y, t > 0)
        low, high = np.where(above, low, t), np.where(above, t, high)
        t = t + np.log((y + 0.01) / mean) * mean / variance
        t = np.where((low < t) & (t < high), t, (low + high) / 2)
        left, t, low, high = left[going], t[going], low[going], high[going]
        if not len(left):
            break
    return _Saddle(*found)


def _cumulants(factors: list[_Factor], rows: Ints, t: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """K(t) and its first three derivatives, each (row,): the last three are the cumulants of the law tilted by t."""
    s, u, sums = np.exp(t), np.expm1(t), np.zeros((4, len(t)))
    for each in factors:
        draws = each.draws[rows]
        slopes = each.form.slopes(u * (draws > 0), each.constants[:, 0, rows])
        for total, slope in zip(sums, slopes, strict=True):
            total += draws * slope
    first, second, third = s * sums[1], s * s * sums[2], s * s * s * sums[3]
    return sums[0], first, first + second, first + 3 * second + third


def _has_one_peak(factors: list[_Factor], tilt: Floats) -> Bools:
    """Whether the pgf shrinks all the way round the circle. That of counts which come in pairs does not."""
    u = np.exp(tilt)[:, None] * np.exp(1j * _PROBES) - 1
    sizes = np.sum([each.logarithm(u)[0].real for each in factors], axis=0)
    return (np.diff(sizes, axis=1) <= 1e-9 * (1 + np.abs(sizes[:, :-1]))).all(axis=1)


def _along(
    rule: _Hyperbola | _Circle, factors: list[_Factor], saddle: _Saddle, counts: Ints, offsets: Floats
) -> Jet:
    """The log-probabilities and their derivatives by one rule's nodes. NaN in a row whose sum fails its checks."""
    steps, weights = rule.path(saddle)
    t = saddle.tilt[:, None] + steps
    u = expm1(t)
    logarithms = [each.logarithm(u) for each in factors]
    exponent = sum((each[0] for each in logarithms), -counts[:, None] * t - saddle.height[:, None])
    terms = weights * (1 + expm1(exponent))
    total, coarse = terms.real.sum(axis=1), 2 * terms.real[:, ::2].sum(axis=1)
    sound = np.flatnonzero(
        (np.abs(coarse - total) < _COARSE_ERROR * total)
        & (rule.tail(terms, weights) < _TAIL * total)
        & (np.abs(terms).sum(axis=1) < _MOST_CANCELLED * total)
    )
    found = Jet.full(np.nan, *offsets.shape[1:])
    found.value[sound] = saddle.height[sound] + np.log(total[sound])
    if offsets.shape[1] and len(sound):
        varied = [
            (
                each.own,
                np.concatenate([centre[:, sound], each.of_rows(sound).logarithm(u[sound], slice(1, None))]),
            )
            for each, centre in zip(factors, logarithms, strict=True)
        ]
        shares = terms[sound] / total[sound, None]
        found.gradient[:, sound], found.hessian[..., sound] = _moments(varied, shares, offsets[..., sound])
    return found


def _moments(
    varied: list[tuple[tuple[int, ...], np.ndarray]], shares: np.ndarray, offsets: Floats
) -> tuple[Floats, Floats]:
    """The derivatives of log P: the mean of K's under the `shares`, and the covariance of its gradient.

    Differences of K are far more exact than those of log P, whose curvature is nearly singular at large counts.
    """
    found = Jet.full(0, *offsets.shape[1:])
    scores = np.zeros((offsets.shape[1], *shares.shape), dtype=complex)
    for own, heights in varied:
        rises = heights - heights[0]
        _add(found, own, stencil.differences((rises * shares).real.sum(axis=2), offsets[:, own]))
        scores[list(own)] += stencil.slopes(rises, offsets[:, own, :, None])
    scores -= found.gradient[:, :, None]
    for i, score in enumerate(scores):
        products = (score * shares * scores[: i + 1]).real.sum(axis=2)
        found.hessian[i, : i + 1] += products
        found.hessian[:i, i] += products[:i]
    return found.gradient, found.hessian


def _add(whole: Jet, own: tuple[int, ...], part: Jet) -> None:
    whole.gradient[list(own)] += part.gradient
    whole.hessian[np.ix_(own, own)] += part.hessian


def _mixed(terms: list[_Factor], parts: list[Jet], offsets: Floats) -> Jet:
    """The weights stay out of the logarithms, since one of 0 still has a slope."""
    weights = []
    for term in terms:
        weights.append(Jet.full(0, *offsets.shape[1:])._replace(value=term.constants[0, 0]))
        if offsets.shape[1]:
            _add(weights[-1], term.own, stencil.differences(term.constants[0], offsets[:, term.own]))
    pairs = list(zip(weights, parts, strict=True))
    value = np.logaddexp.reduce([np.log(w.value) + part.value for w, part in pairs])
    ratios = [np.exp(np.minimum(part.value - value, 200)) for part in parts]
    found = Jet.full(0, *offsets.shape[1:])._replace(value=value)
    for ratio, (w, part) in zip(ratios, pairs, strict=True):
        found.gradient[:] += ratio * (w.gradient + w.value * part.gradient)
    for ratio, (w, part) in zip(ratios, pairs, strict=True):
        apart = part.gradient - found.gradient
        cross = w.gradient[:, None] * apart
        own = part.hessian + apart[:, None] * apart
        found.hessian[:] += ratio * (w.hessian + cross + cross.swapaxes(0, 1) + w.value * own)
    return found
