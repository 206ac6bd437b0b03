"""The Wald test on M-estimators that need fewer moments than least squares does.

Each imports its numerics when it runs, so that listing or parsing families does not load numba.
"""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from inarreg import Outcome, Test
from inarreg_tests.least_squares import WALD, wald_on

if TYPE_CHECKING:
    from inarreg import Hypothesis, Sample
    from inarreg.stats.mestimation.estimator import MEstimates


@dataclass(frozen=True)
class WaldOn:
    loss: str

    def fit(self, sample: "Sample") -> "MEstimates":
        from inarreg.models.losses import estimator
        from inarreg.stats.mestimation.linear import fit_linear

        return fit_linear(sample, estimator(self.loss))

    def run(self, sample: "Sample", hypothesis: "Hypothesis") -> Outcome:
        outcome = wald_on(self.fit, sample, hypothesis)
        if not np.any(outcome.df):
            return outcome
        fit = sample.once(self.fit)
        # A flagged fit has no covariance, and its flag says why better than "W not positive definite".
        return replace(outcome, status=np.where(fit.status, fit.status, outcome.status))


# With a baseline, `wald` itself is on an M-estimator, and there is no other.
_HANDLES = tuple(feature for feature in WALD if feature != "baseline")

TESTS = [
    Test(
        name=f"wald-{loss}",
        run=WaldOn(loss).run,
        handles=_HANDLES,
        revision=2,
        description=f"wald, on {words}",
    )
    for loss, words in (("wls", "weighted least squares"), ("qml", "Poisson and Gaussian quasi-likelihood"))
]
