"""A hypothesis as a model to fit: its unknown parameters, their ranges, and its laws at given values."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from inarreg.errors import InarregError
from inarreg.registry.expansion import expansion
from inarreg.registry.family import Range
from inarreg.registry.formulas import compiled
from inarreg.registry.hypothesis import Hypothesis
from inarreg.registry.operator import Operator
from inarreg.stats.design import Design
from inarreg.stats.likelihood.loglik import Pgfs
from inarreg.stats.types import Floats


class Shape(NamedTuple):
    """A shape parameter to estimate, and the components that share it."""

    name: str
    allowed: Range
    components: range


@dataclass(frozen=True)
class Candidate:
    """Values of its parameters are arrays (point, parameter): each component's mean, then the `shapes`."""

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
            expansion(operator.family)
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
        return [each for each in self.hypothesis.operators(self.design.order, self.design.season) if each]

    @cached_property
    def shapes(self) -> list[Shape]:
        """A family that is written once has one shape for all the lags, or all the seasons."""
        order = self.design.order
        lags = (
            [range(order)] if len(self.hypothesis.thinning) == 1 else [range(i, i + 1) for i in range(order)]
        )
        return [
            Shape(name, self.operators[group[0]].family.parameters[name], group)
            for group in (*lags, range(order, self.design.size))
            for name in self.operators[group[0]].unset
        ]

    @property
    def size(self) -> int:
        return self.design.size + len(self.shapes)

    def shape_values(self, values: Floats, component: int) -> list[Any]:
        """The component's shape parameters, given or estimated, in its family's order."""
        operator = self.operators[component]
        known: dict[str, Any] = {name: np.float64(value) for name, value in operator.parameters.items()}
        for column, shape in enumerate(self.shapes, self.design.size):
            if component in shape.components:
                known[shape.name] = values[..., column]
        return [known[name] for name in operator.family.parameters]

    def mean_limits(self, values: Floats, component: int) -> list[Any]:
        """The ends of the range of the component's mean, which may move with its shapes."""
        family, shapes = self.operators[component].family, self.shape_values(values, component)
        return [
            end if isinstance(end, float) else compiled(end, tuple(family.parameters))(*shapes)
            for end in (family.mean.low, family.mean.high)
        ]

    def laws(self, values: Floats) -> list[Operator]:
        """At one point, with every shape filled in."""
        return [
            Operator(operator.family, tuple(map(float, self.shape_values(values, component))))
            for component, operator in enumerate(self.operators)
        ]

    def pgfs(self, values: Floats) -> Pgfs:
        parts = [expansion(operator.family) for operator in self.operators]
        constants = np.zeros((len(values), len(parts), max(len(part.formulas) for part in parts)))
        for i, part in enumerate(parts):
            part.fill(constants[:, i], values[:, i], *self.shape_values(values, i))
        start = np.cumsum([0, *(len(part.tape) for part in parts)])
        return Pgfs(np.concatenate([part.tape for part in parts]), start, constants)
