"""What is claimed of each component of a model."""

from dataclasses import dataclass
from functools import cached_property

from inarreg.errors import InarregError
from inarreg.laws.operator import Operator
from inarreg.registry.family import FREE


@dataclass(frozen=True, repr=False)
class Hypothesis:
    """A hypothesis such as "bernoulli/nb(r=2)", as a plugin's test receives it. Users write hypotheses as text.

    Attributes
    ----------
    label : str
        The canonical text.

    Examples
    --------
    A test that is defined only where the innovation's family is named:

    >>> import inarreg
    >>> def applies(sample, hypothesis):
    ...     return hypothesis.operators(len(sample.lags), sample.season)[-1] is not None
    >>> def run(sample, hypothesis):
    ...     innovation = hypothesis.operators(len(sample.lags), sample.season)[-1]
    ...     return inarreg.Outcome(statistic=sample.sigma2[:, -1] / innovation.variance(sample.mu[:, -1]))
    >>> ratio = inarreg.Test(name="variance-ratio", run=run, applies=applies, needs_bootstrap=True)
    """

    # An operator for all the lags, or one for each; None is `free`.
    thinning: tuple[Operator | None, ...]
    innovation: Operator | None

    @cached_property
    def label(self) -> str:
        return ",".join(map(_label, self.thinning)) + "/" + _label(self.innovation)

    def __repr__(self) -> str:
        return self.label

    @property
    def named(self) -> list[Operator]:
        return [operator for operator in (*self.thinning, self.innovation) if operator is not None]

    @property
    def definition(self) -> list[str]:
        """Text that changes if a family is redefined."""
        return [self.label, *(f"{each.formula}; {each.family.pgf}" for each in self.named)]

    def operators(self, lags: int, innovations: int = 1) -> tuple[Operator | None, ...]:
        """The distribution that the hypothesis gives each component of a model.

        Parameters
        ----------
        lags : int
            The number of lags.
        innovations : int, default 1
            The number of seasons, each of which has its own innovation.

        Returns
        -------
        tuple
            One entry for each lag, then one for each innovation. It is None where the hypothesis says `free`.
            Otherwise it has `label`, `family` and `parameters`; `variance(mu)`, its derivative `slope(mu)` and
            the third and fourth `cumulants(mu)`; and `sum_variance(mu, z)` for the sum of z draws.
        """
        if len(self.thinning) not in (1, lags):
            raise InarregError(
                f"{self.label} names {len(self.thinning)} thinning families, but the model has {lags} "
                f"{'lags' if lags > 1 else 'lag'}: name one for all lags, or use order {len(self.thinning)}"
            )
        return self.thinning * (lags // len(self.thinning)) + (self.innovation,) * innovations

    def require_values(self, why: str) -> None:
        for operator in self.named:
            for name in operator.unset:
                raise InarregError(
                    f"{self.label}: give {name} a value, as in {operator.family.name}({name}=...) with "
                    f"{operator.family.parameters[name].describe(name)}. {why}"
                )

    def require_testable(self) -> None:
        if not self.named:
            raise InarregError(f"{self.label} leaves nothing to test: name a family for some component")
        for operator in self.named:
            family, unset = operator.family, operator.unset
            for name in [name for name in unset if family.parameters[name].integer] or unset[1:]:
                why = "is a whole number" if family.parameters[name].integer else "is a second shape"
                raise InarregError(
                    f"{self.label}: {name} {why}, which a scan does not estimate. Give it a value, as in "
                    f"{family.name}({name}=...) with {family.parameters[name].describe(name)}, or a grid of values"
                )


def _label(operator: Operator | None) -> str:
    return FREE if operator is None else operator.label
