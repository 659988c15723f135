"""The equations f(x, p) = 0 of a model's equilibria, at high precision."""

from collections.abc import Sequence

import numpy as np
import symengine as se
from flint import arb, arb_mat
from numpy.typing import NDArray

from continuation.analytic.tape import ONE, Node, Tape
from continuation.model import Model

Vector = list[arb]
Piece = tuple[int, ...]
Floats = NDArray[np.float64]

# 135 digits. A derivative by differences uses up 40 of them, and work beside a multiple root as many again.
PRECISION = 448
# Newton's method converges quadratically, so a last step of this size leaves an error near its square.
TOLERANCE = 1e-45
# No scale is smaller than this, in the model's own units: it is what a state that stays at zero is measured by.
FLOOR = 1e-40
# What is left of an exact zero after rounding.
NOISE = 1e-110
# Enough for quadratic convergence from one right digit, with a few to spare.
ITERATIONS = 12


def floats(vector: Sequence[arb]) -> Floats:
    return np.array([float(value) for value in vector])


def moved(u: Sequence[arb], direction: Sequence[arb], distance: arb | float) -> Vector:
    length = arb(distance)
    return [(a + length * b).mid() for a, b in zip(u, direction, strict=True)]


def solve(rows: Sequence[Sequence[arb]], right: Sequence[arb]) -> Vector | None:
    """The solution of a linear system without error bounds, or None if there is no finite one."""
    matrix, column = arb_mat(list(rows)), arb_mat(len(right), 1, list(right))
    solution: Vector = matrix.solve(column, nonstop=True, algorithm="approx").entries()
    return solution if sum(solution, arb(0)).is_finite() else None


def recorded(model: Model, varied: Sequence[str]) -> tuple[Tape, list[Node]]:
    """A tape whose inputs are the states and then the `varied` parameters, and the nodes of the equations."""
    tape = Tape({se.Symbol(name): model.exact(name) for name in model.parameters if name not in varied})
    for name in (*model.states, *varied):
        tape.input(se.Symbol(name))
    return tape, [tape.add(formula) for formula in model.equations.values()]


class System:
    """A point u is the states and then the varied parameter, if there is one. Build and use it at `PRECISION`."""

    def __init__(self, model: Model, varied: Sequence[str] = ()) -> None:
        self.model, self.varied, self.size = model, tuple(varied), len(model.states)
        self._tape, self._equations = recorded(model, varied)
        columns = [self._tape.derivatives(self._equations, {node: ONE}) for node in self._tape.inputs]
        self._rows = list(zip(*columns, strict=True))

    def __call__(self, u: Sequence[arb], piece: Piece) -> tuple[Vector, list[Vector]]:
        """f, and the rows of its derivative by all of u."""
        values = self._tape.run(u, piece)
        return [values[node] for node in self._equations], [[values[node] for node in row] for row in self._rows]

    def jacobian(self, u: Sequence[arb], piece: Piece) -> arb_mat:
        return arb_mat([row[: self.size] for row in self(u, piece)[1]]).mid()

    def piece(self, u: Sequence[arb]) -> Piece:
        """The smooth piece of the formulas that is in force at u."""
        piece = (0,) * len(self._tape.switches)
        # A switch may look at a formula that holds other switches, so they settle from the inside out.
        for _ in piece:
            before, piece = piece, tuple(s or 0 for s in self._tape.settings(self._tape.run(u, piece)))
            if piece == before:
                break
        return piece

    def axis(self, index: int) -> Vector:
        return [arb(int(k == index)) for k in range(len(self._tape.inputs))]

    def correct(
        self, u: Vector, normal: Vector | None, piece: Piece, scales: Floats, iterations: int = ITERATIONS
    ) -> Vector | None:
        """The equilibrium in the hyperplane through u with this normal, by Newton's method. No parameter, no normal."""
        tolerances = [arb(TOLERANCE * scale) for scale in scales]
        for _ in range(iterations):
            values, rows = self(u, piece)
            step = solve(rows, values) if normal is None else solve([*rows, normal], [*values, arb(0)])
            if step is None:
                return None
            u = [(a - b).mid() for a, b in zip(u, step, strict=True)]
            if all(abs(change) <= limit for change, limit in zip(step, tolerances, strict=True)):
                return [arb(0) if abs(value) < NOISE else value for value in u]
        return None
