"""The losses that the two stages minimise."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import sympy

from inarreg.errors import InarregError, unknown
from inarreg.models.symbols import Z, derivative, expression, function, m, plain_symbols, t, v, w
from inarreg.stats.mestimation.descent import Criterion
from inarreg.stats.mestimation.estimator import Estimator

# A skewed count distribution, on which a loss that needs symmetry or a particular family shows its bias.
_VALUES, _CHANCES = np.array([0.0, 1.0, 3.0, 17.0]), np.array([0.4, 0.3, 0.25, 0.05])
_MEAN = _CHANCES @ _VALUES
_VARIANCE = _CHANCES @ (_VALUES - _MEAN) ** 2


@dataclass(frozen=True, kw_only=True)
class Loss:
    """What the two stages minimise, summed over t.

    Parameters
    ----------
    mean : sympy.Expr
        In ``Z[t]``, ``m[t]`` and the scale ``w[t]``. It must be least, on average, at the true mean.
    variance : sympy.Expr
        In these and ``v[t]``. It must be least, on average, at the true variance.
    name : str, optional
        For printed results.

    Examples
    --------
    >>> from inarreg.models import Loss, Z, m, t, v, w
    >>> e = Z[t] - m[t]
    >>> Loss(name="mixed", mean=e**2 / w[t], variance=(e**2 - v[t]) ** 2).name
    'mixed'
    """

    mean: sympy.Expr
    variance: sympy.Expr
    name: str = "a custom loss"

    def __post_init__(self) -> None:
        for stage, allowed in (("mean", [Z[t], m[t], w[t]]), ("variance", [Z[t], m[t], v[t], w[t]])):
            loss = expression(getattr(self, stage), f"the {stage} loss")
            for stray in [*plain_symbols(loss), *loss.atoms(sympy.Indexed) - set(allowed)]:
                raise InarregError(
                    f"the {stage} loss uses {stray}, but may use only {', '.join(map(str, allowed))}"
                )
            object.__setattr__(self, stage, loss)


@cache
def _compile(loss: Loss) -> Estimator:
    # The first stage's fitted value is m[t] itself, so its functions ignore their third argument.
    mean = _criterion("mean", loss.mean, [Z[t], m[t], v[t], w[t]], _MEAN)
    arguments = [Z[t], v[t], m[t], w[t]]
    variance = _criterion("variance", loss.variance, arguments, _VARIANCE)
    cross = function([derivative(derivative(loss.variance, v[t]), m[t])], arguments)
    return Estimator(mean, variance, lambda *values: cross(*values)[0])


def _criterion(stage: str, loss: sympy.Expr, arguments: list[sympy.Expr], truth: float) -> Criterion:
    slope = derivative(loss, arguments[1])
    curvature = derivative(slope, arguments[1])
    # A valid loss has derivatives that are at most quadratic in Z, so two moments give their mean.
    expected = curvature
    if stage == "variance":
        expected += v[t] * derivative(derivative(curvature, Z[t]), Z[t]) / 2
    terms = function([loss, slope, curvature, expected.xreplace({Z[t]: m[t]})], arguments)
    with np.errstate(all="ignore"):
        _, slopes, curvatures, _ = np.broadcast_arrays(*terms(_VALUES, truth, _MEAN, 1.7), _VALUES)[:4]
        positive = not np.isfinite(terms(_VALUES, np.float64(-1), _MEAN, 1.7)[0]).all()
    if not abs(_CHANCES @ slopes) < 1e-9 * (_CHANCES @ abs(slopes)):
        raise InarregError(
            f"the {stage} loss {loss} is not least at the true {stage} for every distribution, so its "
            f"estimates would be biased: its derivative in {arguments[1]} must have conditional mean 0"
        )
    if not _CHANCES @ curvatures > 0:
        raise InarregError(
            f"the {stage} loss {loss} is greatest at the truth: losses are minimised, so negate it"
        )
    return Criterion(terms, positive)


_e = Z[t] - m[t]
LOSSES = {
    "ls": Loss(name="least squares", mean=_e**2, variance=(_e**2 - v[t]) ** 2),
    "wls": Loss(name="weighted least squares", mean=_e**2 / w[t], variance=(_e**2 - v[t]) ** 2 / w[t] ** 2),
    "qml": Loss(
        name="quasi-likelihood", mean=m[t] - Z[t] * sympy.log(m[t]), variance=sympy.log(v[t]) + _e**2 / v[t]
    ),
    "ls-raw": Loss(name="least squares on Z²", mean=_e**2, variance=(Z[t] ** 2 - m[t] ** 2 - v[t]) ** 2),
}


def find_loss(loss: str | Loss) -> Loss:
    if isinstance(loss, Loss):
        return loss
    if not isinstance(loss, str) or loss not in LOSSES:
        raise unknown("loss", loss, LOSSES)
    return LOSSES[loss]


def estimator(loss: str | Loss) -> Estimator:
    return _compile(find_loss(loss))
