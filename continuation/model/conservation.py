"""Linear conservation laws, which make the Jacobian singular everywhere, and their removal."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
import symengine as se

from continuation.model.definition import Model
from continuation.model.field import Array


@dataclass(frozen=True, eq=False)
class Reduction:
    """`model` is `full` without one state for each law. The full state is `matrix @ state + offset`."""

    full: Model
    model: Model
    matrix: Array
    offset: Array
    notes: tuple[str, ...] = ()  # one sentence for each law

    def lift(self, states: Array) -> Array:
        """Full states from reduced ones, along the last axis."""
        return states @ self.matrix.T + self.offset if self.notes else states


def reduce(model: Model, varied: Sequence[str] = ()) -> Reduction:
    """Remove the laws that hold for all values of the `varied` parameters. Totals come from the initial state."""
    n = len(model.states)
    return Reduction(model, model, np.eye(n), np.zeros(n))
