"""Transition probabilities with small relative error in any tail, and their derivatives.

A small count is found in tables of probabilities, and a large one by a contour integral. Each checks its own
result, and passes on the rows that it cannot vouch for; the last resort is convolution in logarithms. The
method that serves a row does not depend on the other rows. The summands are the lags, then the innovation.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from inarreg.stats.likelihood import contour, stencil
from inarreg.stats.likelihood.convolution import TRUSTED, Tables, convolved, log_convolved
from inarreg.stats.likelihood.rows import distinct
from inarreg.stats.likelihood.sources import Summand
from inarreg.stats.likelihood.stencil import Jet
from inarreg.stats.types import Bools, Floats, Ints

# The work on tables grows with the square of the count.
MAX_TABLED_COUNT = 10_000
_LEAST_COUNT_SLOW_IN_LOGARITHMS = 30
_CELLS_AT_ONCE = 1 << 20

Method = Callable[[Sequence[Summand], Ints, Floats], Jet]


def log_transitions(summands: Sequence[Summand], counts: Ints, offsets: Floats) -> Jet:
    """`offsets` is (side, coordinate, row). NaN where a law is undefined, or no method reaches."""
    least = least_integrated_count(summands)
    large = counts >= least
    if large.any():
        found = Jet.full(np.nan, *offsets.shape[1:])
    elif not np.isnan((found := from_tables(summands, counts, offsets)).value).any():
        return found

    defined = ~np.isnan(summands[-1].arguments[0, 0, summands[-1].owner])

    def take(method: Method, suits: Bools) -> None:
        if len(rows := np.flatnonzero(suits & defined & np.isnan(found.value))):
            found.put(
                rows, method([each.of_rows(rows) for each in summands], counts[rows], offsets[..., rows])
            )

    if large.any():
        # An integral that needs hundreds of nodes is cheaper than tables only at far larger counts.
        take(partial(contour.integrated, persist_from=3 * least), large)
        take(from_tables, counts <= MAX_TABLED_COUNT)
    take(contour.integrated, (counts < 3 * least) & (counts >= _LEAST_COUNT_SLOW_IN_LOGARITHMS))
    take(_in_logarithms, counts <= MAX_TABLED_COUNT)
    return found


def least_integrated_count(summands: Sequence[Summand]) -> int:
    """About where an integral gets cheaper than tables. benchmarks/transitions.py measures each case."""
    *lags, innovation = summands
    if not innovation.is_shared and innovation.source.complexity == 2:
        return 60
    if len(lags) > 1:
        return 100  # each row takes a whole convolution
    if lags and lags[0].source.complexity:
        return 160  # each number of draws does
    return 700 if innovation.is_shared else 250


def from_tables(summands: Sequence[Summand], counts: Ints, offsets: Floats) -> Jet:
    """By convolution, in parts that bound the memory. A point's rows are cut only if it is too large alone."""
    if len(counts) * len(summands) * int(counts.max()) <= _CELLS_AT_ONCE:
        return _by_convolution(summands, counts, offsets)
    starts, middle = np.flatnonzero(np.diff(summands[0].owner)) + 1, len(counts) // 2
    cut = starts[np.argmin(abs(starts - middle))] if len(starts) else middle
    parts = [
        from_tables([_compacted(each.of_rows(rows)) for each in summands], counts[rows], offsets[..., rows])
        for rows in (slice(cut), slice(cut, None))
    ]
    return Jet(*(np.concatenate(each, axis=-1) for each in zip(*parts, strict=True)))


def _by_convolution(summands: Sequence[Summand], counts: Ints, offsets: Floats) -> Jet:
    summands = [_as_one_draw(each) if each.source.is_of_sums else each for each in summands]
    *lags, innovation = (_tables(each, counts, each.source.pmfs) for each in summands)
    chances = convolved(lags, innovation, counts, _variants(summands, offsets))
    chances[0, ~(chances[0] > TRUSTED)] = np.nan
    return stencil.differences(np.log(chances), offsets)


def _in_logarithms(summands: Sequence[Summand], counts: Ints, offsets: Floats) -> Jet:
    """The rows' log-probabilities by convolving log pmfs, with derivatives by differences over the stencil."""
    variants, width = _variants(summands, offsets), counts.max() + 1
    heights, most = np.empty((len(variants), len(counts))), variants.max() + 1
    step = max(1, _CELLS_AT_ONCE // (len(summands) * most * width))
    for rows in np.split(np.arange(len(counts)), range(step, len(counts), step)):
        some = [each.of_rows(rows) for each in summands]
        some = [_as_one_draw(each) if each.source.is_of_sums else _compacted(each) for each in some]
        laws, seen = np.zeros((len(some), len(rows), most, width)), counts[rows]
        for law, each in zip(laws, some, strict=True):
            table = _tables(each, seen, each.source.log_pmfs).laws[each.owner]
            law[:, : table.shape[1], : table.shape[2]] = table
        undefined = (np.isnan(laws).any(axis=(0, 2)) & (np.arange(width) <= seen[:, None])).any(axis=1)
        found = np.empty((len(variants), len(rows)))
        log_convolved(laws, np.array([each.draws for each in some]), seen, variants, found)
        heights[:, rows] = np.where(undefined, np.nan, found)
    return stencil.differences(heights, offsets)


def _variants(summands: Sequence[Summand], offsets: Floats) -> Ints:
    if not offsets.shape[1]:
        return np.zeros((1, len(summands)), np.int64)
    return stencil.variants(offsets.shape[1], tuple(each.own for each in summands))


def _tables(summand: Summand, counts: Ints, make: Callable[[Floats, Ints], Floats]) -> Tables:
    """The summand's tables from `make`, (law, variant, count), each up to the largest count among its law's rows."""
    size, variants, laws = summand.arguments.shape
    sizes = np.zeros(laws, np.int64)
    np.maximum.at(sizes, summand.owner, counts + 1)
    arguments = summand.arguments.transpose(0, 2, 1).reshape(size, -1)
    tables = make(arguments, sizes.repeat(variants)).reshape(laws, variants, -1)
    return Tables(tables, sizes, summand.owner, summand.draws)


def _compacted(summand: Summand) -> Summand:
    laws, owner = np.unique(summand.owner, return_inverse=True)
    return summand._replace(arguments=summand.arguments[..., laws], owner=owner)


def _as_one_draw(summand: Summand) -> Summand:
    """Dependent draws, as one draw from the law of their sum."""
    sums, owner = distinct(np.column_stack([summand.owner, summand.draws]))
    arguments = summand.arguments[..., sums[:, 0]]
    draws = np.broadcast_to(sums[:, 1], (1, *arguments.shape[1:]))
    return summand._replace(
        arguments=np.concatenate([arguments, draws]), owner=owner, draws=np.ones_like(owner)
    )
