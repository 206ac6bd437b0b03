"""The flags in a cube's `status`. Their values are part of the archive format: never renumber one."""

from enum import IntFlag

import numpy as np

from inarreg.stats.types import Bools, Floats, Ints


class Status(IntFlag):
    """Why a cell has no result, or what to bear in mind when it has one.

    A cube's `status` is the sum of the flags that apply, and 0 if none does. The manual's page on cubes
    explains each flag.

    Examples
    --------
    >>> import inarreg
    >>> cube = inarreg.scan([3] * 30, "bernoulli/poisson", tests="score")
    >>> inarreg.Status(cube.status.item())
    <Status.CONSTANT: 2>
    >>> int((cube.status & inarreg.Status.OUTLIER > 0).sum())
    0
    """

    TOO_SHORT = 1
    CONSTANT = 2
    SINGULAR_DESIGN = 4
    INDEFINITE_W = 8
    MEAN_OUT_OF_RANGE = 16
    NEGATIVE_VARIANCE = 32
    NONSTATIONARY = 64
    AUTOCORRELATED = 128
    NOT_CONVERGED = 256
    ON_BOUND = 512
    NOT_APPLICABLE = 1024
    NO_STATISTIC = 2048
    NO_REPLICATES = 4096
    IMPOSSIBLE = 8192
    NOT_SCANNED = 16384
    MOVING_BASELINE = 1 << 15
    OUTLIER = 1 << 16
    COLLINEAR_TERM = 1 << 17
    TOO_LARGE = 1 << 18
    SIMPLER_MODEL = 1 << 19
    MISFIT = 1 << 20


WORDS = {
    Status.TOO_SHORT: "too short",
    Status.CONSTANT: "constant series",
    Status.SINGULAR_DESIGN: "singular design",
    Status.INDEFINITE_W: "W not positive definite",
    Status.MEAN_OUT_OF_RANGE: "mean outside the family's range",
    Status.NEGATIVE_VARIANCE: "negative variance estimate",
    Status.NONSTATIONARY: "non-stationary fit",
    Status.AUTOCORRELATED: "autocorrelated residuals",
    Status.NOT_CONVERGED: "fit did not converge",
    Status.ON_BOUND: "estimate on a bound",
    Status.NOT_APPLICABLE: "test does not apply",
    Status.NO_STATISTIC: "statistic undefined",
    Status.NO_REPLICATES: "no usable bootstrap replicate",
    Status.IMPOSSIBLE: "data impossible under the model",
    Status.NOT_SCANNED: "not scanned",
    Status.MOVING_BASELINE: "moving baseline",
    Status.OUTLIER: "rejection hangs on one count",
    Status.COLLINEAR_TERM: "collinear term left out",
    Status.TOO_LARGE: "counts too large",
    Status.SIMPLER_MODEL: "simpler model used",
    Status.MISFIT: "model fits poorly",
}

# Flags that leave a series without estimates, and all those that leave a cell without a result.
UNFITTED = int(Status.TOO_SHORT | Status.CONSTANT | Status.SINGULAR_DESIGN)
VOID = UNFITTED | int(
    Status.INDEFINITE_W
    | Status.NOT_CONVERGED
    | Status.NOT_APPLICABLE
    | Status.NO_STATISTIC
    | Status.NO_REPLICATES
    | Status.IMPOSSIBLE
    | Status.NOT_SCANNED
    | Status.TOO_LARGE
)
# Signs that the mean is wrong, which put a rejection of the operator in doubt.
IN_DOUBT = int(Status.NONSTATIONARY | Status.AUTOCORRELATED | Status.MOVING_BASELINE | Status.OUTLIER)


def flag_where(condition: Bools, flag: Status) -> Ints:
    return np.asarray(condition).astype(np.int32) * np.int32(flag.value)


def is_negative(variance: Floats) -> Bools:
    """Below 0 by more than rounding."""
    return variance < -1e-12


def in_words(status: int) -> list[str]:
    return [words for flag, words in WORDS.items() if int(status) & flag]
