"""A hypothesis as a model to fit: its unknown parameters, their ranges, and its laws at given values."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from inarreg.errors import InarregError
from inarreg.hypotheses.hypothesis import Hypothesis
from inarreg.laws.operator import Operator
from inarreg.laws.pgf_expansion import source
from inarreg.registry.family import mean_range
from inarreg.registry.ranges import Range
from inarreg.stats.design import Design
from inarreg.stats.likelihood.sources import Source
from inarreg.stats.types import Floats, Values


class Shape(NamedTuple):
    """A shape parameter to estimate, and the components that share it."""

    name: str
    allowed: Range
    components: range


@dataclass(frozen=True)
class Candidate:
    """Its parameters are each component's mean, then the `shapes`."""

    hypothesis: Hypothesis
    design: Design

    def __post_init__(self) -> None:
        label = self.hypothesis.label
        if None in self.hypothesis.operators(self.design.order):
            raise InarregError(
                f"{label} cannot be fitted, since a likelihood needs a law for every component: name a family "
                "in place of free. A shape left without a value, as in bernoulli/nb, is estimated"
            )
        for operator in self.hypothesis.named:
            source(operator)
        for shape in self.shapes:
            if shape.allowed.integer:
                family = self.operators[shape.components[0]].family.name
                raise InarregError(
                    f"{label}: {shape.name} is a whole number, which is not estimated. Give it a value, as in "
                    f"{family}({shape.name}=...) with {shape.allowed.describe(shape.name)}, or fit several "
                    "values and compare them"
                )

    @cached_property
    def operators(self) -> list[Operator]:
        """The lags', then the innovation's."""
        return [each for each in self.hypothesis.operators(self.design.order) if each]

    @cached_property
    def sources(self) -> list[Source]:
        return [source(operator) for operator in self.operators]

    @cached_property
    def shapes(self) -> list[Shape]:
        """A family that is written once has one shape for all the lags, or all the seasons."""
        order = self.design.order
        is_shared = len(self.hypothesis.thinning) == 1 and order > 0
        lags = [range(order)] if is_shared else [range(i, i + 1) for i in range(order)]
        return [
            Shape(name, self.operators[group[0]].family.parameters[name], group)
            for group in (*lags, range(order, self.design.size))
            for name in self.operators[group[0]].unset
        ]

    @cached_property
    def own_shapes(self) -> list[list[int]]:
        """For each operator, the positions of its own among the `shapes`."""
        return [
            [j for j, shape in enumerate(self.shapes) if i in shape.components]
            for i in range(len(self.operators))
        ]

    @property
    def size(self) -> int:
        return self.design.size + len(self.shapes)

    def all_shapes(self, operator: int, estimated: Iterable[Values]) -> list[Values]:
        """An operator's shape parameters in its family's order, with those left open taken from `estimated`."""
        left = iter(estimated)
        return [
            next(left) if value is None else np.float64(value) for value in self.operators[operator].values
        ]

    def law(self, operator: int, shapes: Floats) -> Operator:
        """With the shapes left open taken from the model's, (shape, ...)."""
        values = self.all_shapes(operator, shapes[self.own_shapes[operator]])
        return Operator(self.operators[operator].family, tuple(values))

    def mean_limits(self, operator: int, shapes: list[Values]) -> list[Values]:
        """The ends of the range of an operator's mean, which may move with `all_shapes`."""
        family = self.operators[operator].family
        allowed = mean_range(family, dict(zip(family.parameters, shapes, strict=True)))
        return [allowed.low, allowed.high]
