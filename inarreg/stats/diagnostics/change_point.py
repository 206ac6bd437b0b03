"""The likeliest place for a step in the mean, by its score statistic."""

from inarreg.stats.kernel import kernel
from inarreg.stats.types import Floats


@kernel
def likeliest_step(
    terms: Floats, inverse: Floats, least_rows: float, least_share: float, sums: Floats
) -> tuple[int, float]:
    """After how many of the `terms` a step has the largest score statistic, and that statistic.

    terms: (row or stretch of rows, 3 + regressor). Each has the number of rows, the step's score and information,
    and its information shared with each regressor of the mean. inverse: of the regressors' own information.
    A step has `least_rows` on each side, and keeps at least `least_share` of its information. `sums` is work space.
    """
    rows, best, found = 0.0, 0.0, 0
    for j in range(len(sums)):
        sums[j] = 0.0
    for r in range(len(terms)):
        rows += terms[r, 0]
    for r in range(len(terms)):
        for j in range(len(sums)):
            sums[j] += terms[r, j]
        if sums[0] >= least_rows and rows - sums[0] >= least_rows:
            left = sums[2]
            for j in range(len(inverse)):
                for h in range(len(inverse)):
                    left -= sums[3 + j] * inverse[j, h] * sums[3 + h]
            least = least_share * sums[2] * (1 - sums[0] / rows)
            statistic = sums[1] * sums[1] / (left if left > least else least)
            if statistic > best:
                best, found = statistic, r + 1
    return found, best
