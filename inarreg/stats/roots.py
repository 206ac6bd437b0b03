"""The roots of many monotone functions at once. SciPy's `find_root` costs ten times as much a step."""

from collections.abc import Callable

import numpy as np

from inarreg.stats.types import Floats, Ints

_MOST_STEPS = 150
# Beyond this place on the line, exp overflows.
_FARTHEST = 700.0


def monotone_roots(function: Callable[[Floats, Ints], Floats], start: Floats, step: Floats) -> Floats:
    """To rounding, or NaN where there is none. `function(x, which)` gives the values of the functions `which`.

    The secant method, from `start` and `start + step`. It strides outward until the root is bracketed, and then
    halves the bracket whenever it is slow. The values should be of the order of 1, and may be infinite.
    """
    roots, left = np.full(len(start), np.nan), np.arange(len(start))
    with np.errstate(all="ignore"):
        before, now = start + step, start
        was = function(before, left)
        below, above = np.where(was < 0, before, np.nan), np.where(was > 0, before, np.nan)
        earlier_move = np.full(len(start), np.inf)
        for _ in range(_MOST_STEPS):
            value, last_move = function(now, left), now - before
            below, above = np.where(value < 0, now, below), np.where(value > 0, now, above)
            move, to_middle = value * last_move / (was - value), (below + above) / 2 - now
            is_secant = np.isfinite(move) & np.isfinite(was)
            # Once the secant converges, its next error is about the product of the last two values.
            is_close = (abs(value) < 1e-7) & (abs(value * was) < 1e-16)
            is_found = is_close | (value == 0) | (abs(to_middle) <= 4e-16 * abs(now))
            roots[left[is_found]] = np.where(is_close & (abs(move) < abs(last_move)), now + move, now)[
                is_found
            ]
            going = ~is_found & (abs(now) < _FARTHEST)
            if not going.any():
                break
            stride = np.maximum(3 * abs(last_move), 1)
            # On a plateau there is no telling which way to go, so both are tried in turn.
            outward = np.where(is_secant, np.clip(move, -stride, stride), -np.copysign(stride, last_move))
            is_quick = is_secant & (abs(move - to_middle) < abs(to_middle)) & (abs(move) < earlier_move / 2)
            move = np.where(np.isnan(to_middle), outward, np.where(is_quick, move, to_middle))
            # From where a function is undefined, go halfway back.
            if (is_lost := np.isnan(value) & ~np.isnan(was)).any():
                now, value = np.where(is_lost, before, now), np.where(is_lost, was, value)
                move = np.where(is_lost, last_move / 2, move)
            state = left, now + move, now, value, below, above, abs(last_move)
            left, now, before, was, below, above, earlier_move = (
                state if going.all() else (each[going] for each in state)
            )
    return roots
