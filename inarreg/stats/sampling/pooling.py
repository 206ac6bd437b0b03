"""Each series' evidence on a hypothesis, made fit to be added up over a panel. docs/method.md has the steps.

A short series' score has a bias that does not matter alone, but that a thousand series would take for evidence.
So each quantity is set against its mean over a few paths from that series' own fitted model.
"""

from dataclasses import dataclass, replace

import numpy as np

from inarreg.stats.linalg import apply, diagonal, product
from inarreg.stats.moments.contrast import Contrast
from inarreg.stats.moments.null_model import NullModel, dependent_lags, tested_directions
from inarreg.stats.moments.restricted_estimator import FittedNull, fitted_null
from inarreg.stats.moments.sample import RowSample, Sample
from inarreg.stats.moments.table import Table
from inarreg.stats.moments.variance_ratio import claimed_variances, unrestricted_fit
from inarreg.stats.moments.wald_test import times_slope
from inarreg.stats.sampling.replicates import Replicator
from inarreg.stats.types import Components, Floats

PATHS = 10
# No single series may outweigh many others.
_BOUND = 3.0


@dataclass(frozen=True)
class Evidence:
    """By (direction, series), NaN for a series without any. The directions are those of `pooled_directions`.

    score: bounded, less its mean over the paths. spread: its variance over them.
    by_period: (direction, time, series), what each period adds to the observed score.
    sizes: (4, component, series), weighed: the estimated and the claimed variance, then their means over the paths.
    """

    score: Floats
    spread: Floats
    by_period: Floats
    sizes: Floats


def pooled_directions(hypothesis: Components, order: int) -> list[int]:
    """The tested directions that no estimated shape uses up. A dependent thinning's shape uses its z² term."""
    squares = {lag: len(hypothesis) + j for j, lag in enumerate(dependent_lags(hypothesis, order))}
    estimated = {squares.get(i, i) for i, law in enumerate(hypothesis) if law and law.unset}
    return [i for i in tested_directions(hypothesis, order) if i not in estimated]


def evidence(
    sample: Sample, hypothesis: Components, key: tuple[int, str], ratios: Floats | None = None
) -> Evidence:
    """Each series' centred scores. `key` is the seed and the label that choose the paths' random streams.

    With `ratios`, by component, the paths' variances are those multiples of the hypothesis' own.
    """
    rows = sample if isinstance(sample, RowSample) else RowSample(sample.counts, sample.design)
    rows.fit = sample.fit
    found = rows.by_table(
        lambda table, part: _by_period(
            Contrast(NullModel.initial(rows.conditional_mean(table, part), hypothesis))
        )
    )
    score, by_period = _bounded(_scores(sample, hypothesis)), found + 0 * sample.fit.mu[0]
    paths = _paths(sample, hypothesis, key, ratios)
    again = _bounded(_scores(paths, hypothesis)).reshape(len(score), -1, PATHS)
    count = np.isfinite(again).sum(axis=2)
    centre = np.where(count > 1, np.nansum(again, axis=2) / count, np.nan)
    spread = np.nansum((again - centre[..., None]) ** 2, axis=2) / (count - 1) * (1 + 1 / count)
    sizes, on_paths = (
        _variances(sample, hypothesis),
        _variances(paths, hypothesis).reshape(2, len(hypothesis), -1, PATHS),
    )
    sizes = np.concatenate([sizes, np.nansum(on_paths, axis=3) / np.isfinite(on_paths).sum(axis=3)])
    # Weights that rest on the counts' level alone, since any that rested on the variances would bias the ratio.
    level = 1 + np.nansum(sample.counts * sample.used, axis=1) / sample.nobs
    weights = sample.nobs / level ** np.where(np.arange(len(hypothesis)) < sample.design.order, 1, 2)[:, None]
    return Evidence(score - centre, spread, by_period * (1 - (score / _BOUND) ** 2)[:, None], sizes * weights)


def _bounded(score: Floats) -> Floats:
    return _BOUND * np.tanh(score / _BOUND)


def _scores(sample: Sample, hypothesis: Components) -> Floats:
    """Standard scores after one restricted step, (direction, series), positive for more variance."""

    def of_table(table: Table, part: slice) -> Floats:
        contrast = Contrast(
            Contrast(NullModel.initial(sample.conditional_mean(table, part), hypothesis)).restricted()
        )
        return apply(_standardising(contrast), -contrast.d)

    return sample.by_table(of_table) + 0 * sample.fit.mu[0]


def _standardising(contrast: Contrast) -> Floats:
    """The matrix that takes d to a standard score for each pooled direction, free of the estimated shapes."""
    null, tested = contrast.null, contrast.null.tested
    kept = [tested.index(i) for i in pooled_directions(null.hypothesis, null.mean.order)]
    L = np.repeat(np.eye(len(tested))[kept][..., None], contrast.d.shape[1], axis=2)
    for J in contrast.KJ[1][tested].swapaxes(0, 1):
        taken = np.array([j not in kept for j in range(len(tested))])[:, None] * J
        L -= apply(L, J)[:, None] * taken / sum(taken * taken)
    return L / np.sqrt(diagonal(product(product(L, contrast.W), L.swapaxes(0, 1))))[:, None]


def _by_period(contrast: Contrast) -> Floats:
    """Each row's influence on the standard scores, through its e² and through the estimated mean."""
    null, L = contrast.null, _standardising(contrast)
    table, through_mean = null.table, times_slope(contrast.KJ[0], null.A)[null.tested]
    e = (table.z - table.n * table.predict(null.estimate)) / null.v
    pairs = zip(product(L, contrast.B[null.tested]), product(L, through_mean), strict=True)
    rows = [
        null.variance_regressors.predict(a) * contrast.weights.excess - table.predict(b) * e for a, b in pairs
    ]
    return np.reshape(rows, (len(L), len(table.nobs), -1)).swapaxes(1, 2)


def _variances(sample: Sample, hypothesis: Components) -> Floats:
    """The estimated and the implied variance, (2, component, series); NaN where either is lacking."""
    found = np.full((2, len(hypothesis), len(sample.counts)), np.nan)
    for i, kappa in claimed_variances(sample, hypothesis).items():
        found[:, i] = (
            sample.once(unrestricted_fit).sigma2[i] + 0 * kappa,
            kappa + 0 * sample.once(unrestricted_fit).sigma2[i],
        )
    return found


def _paths(sample: Sample, hypothesis: Components, key: tuple[int, str], ratios: Floats | None) -> Sample:
    """`PATHS` replicates of each series in turn, as one sample. They are NaN for a series without a model."""
    null = fitted_null(sample, hypothesis) if ratios is None else _scaled(sample, hypothesis, ratios)
    laws = hypothesis if ratios is None else (None,) * len(hypothesis)
    paths = np.full((len(sample.counts), PATHS, sample.counts.shape[1]), np.nan)
    for i in np.flatnonzero(sample.unfitted == 0).tolist():
        if replicator := Replicator.of(sample, laws, null, i, paths=PATHS, key=key):
            replicator.draw(paths[i])
    return sample.replicated(paths.reshape(-1, paths.shape[2]), np.repeat(np.arange(len(paths)), PATHS))


def _scaled(sample: Sample, hypothesis: Components, ratios: Floats) -> FittedNull:
    """Every component free, at the ratios' variances. Those without a ratio make up the series' own total."""
    null, p = fitted_null(sample, (None,) * len(hypothesis)), sample.design.order
    rows = sample.by_table(lambda table, part: sample.conditional_mean(table, part).by_component.mean_Y)
    k2, has_ratio = null.k2.copy(), np.isfinite(ratios)
    for i in np.flatnonzero(has_ratio):
        law = hypothesis[i]
        assert law is not None
        m = np.clip(null.m[i], law.range.low + 0.01, law.range.high - 0.01) if i < p else null.m[i]
        k2[i] = ratios[i] * law.variance(m) * null.m[i] / m
    if not has_ratio.all():
        left = (null.k2 * rows).sum(axis=0) - (k2 * rows)[has_ratio].sum(axis=0)
        k2[~has_ratio] *= np.maximum(left / (k2 * rows)[~has_ratio].sum(axis=0), 0.1)
    return replace(null, k2=k2)
