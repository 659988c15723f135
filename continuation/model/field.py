"""Formulas and their exact derivatives, compiled to machine code by SymEngine's LLVM back end."""

import ctypes
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import symengine as se
from numpy.typing import NDArray

Array = NDArray[np.float64]

# Higher levels take several times as long to build, and the solvers spend little of their time in the field.
OPTIMISATION = 0
# The relative distance from which a removable singularity is approached. Nearer, cancellation spoils the derivatives.
LIMIT_DISTANCE = 1e-4


class Compiled:
    """A vector of formulas as a function of a vector of inputs."""

    def __init__(self, inputs: Sequence[Any], formulas: Sequence[Any]) -> None:
        # SymEngine's elimination of common subexpressions names its temporaries x0, x1, ..., as users do their states.
        safe = {symbol: se.Symbol(f"in{k}") for k, symbol in enumerate(inputs)}
        renamed = list(se.DenseMatrix(len(formulas), 1, list(formulas)).xreplace(safe)) if formulas else []
        self.size = len(renamed)
        self._code = se.Lambdify(list(safe.values()), renamed, backend="llvm", cse=True, opt_level=OPTIMISATION)
        function, data = self._code.as_ctypes()
        # void function(double *out, const double *in, void *data), valid while this object lives
        self.function = int(ctypes.cast(function, ctypes.c_void_p).value or 0)
        self.data = int(data.value)

    def __call__(self, inputs: Array) -> Array:
        out = np.empty(self.size)
        self._code.unsafe_real(inputs, out)
        return out

    def limit(self, inputs: Array, scales: Array) -> Array:
        """The values, with each 0/0 replaced by its limit if it has one. Only the first `len(scales)` inputs move."""
        out = self(inputs)
        broken = ~np.isfinite(out)
        if broken.any():
            shift = np.zeros(len(inputs))
            # Unequal shares, so that a singularity at x = y is left too.
            shift[: len(scales)] = LIMIT_DISTANCE * scales * np.linspace(1, 0.5, len(scales))
            with np.errstate(all="ignore"):
                near, far = ((self(inputs + k * shift) + self(inputs - k * shift)) / 2 for k in (1, 2))
                jump = abs(self(inputs + shift) - self(inputs - shift))
                settled = np.maximum(abs(near - far), jump) <= 100 * LIMIT_DISTANCE * abs(near)
                out[broken & settled] = ((4 * near - far) / 3)[broken & settled]
        return out

    def limits(self, rows: Array, scales: Array) -> Array:
        """Likewise for each row of inputs."""
        out = np.empty((len(rows), self.size))
        for inputs, values in zip(rows, out, strict=True):
            self._code.unsafe_real(inputs, values)
        return out if np.isfinite(out).all() else np.array([self.limit(inputs, scales) for inputs in rows])


def derivative(formula: Any, symbol: Any) -> Any:
    """The derivative, with `floor` flat between its steps."""
    result = formula.diff(symbol)
    if unresolved := result.atoms(se.Subs) or result.atoms(se.Derivative):
        result = result.xreplace(dict.fromkeys(unresolved, se.S.Zero))
    return result


def along(formulas: Sequence[Any], symbols: Sequence[Any], direction: Sequence[Any]) -> list[Any]:
    """The directional derivative of each formula."""
    position = {symbol: k for k, symbol in enumerate(symbols)}
    return [
        se.Add(*(derivative(formula, s) * direction[position[s]] for s in formula.free_symbols if s in position))
        for formula in formulas
    ]


class Field:
    """Formulas with their sparse Jacobian. Inputs are the unknowns, then the constants.

    The compiled output is the formulas' values, then the Jacobian's entries at `rows` and `columns`.
    """

    def __init__(self, formulas: Sequence[Any], unknowns: Sequence[Any], constants: Sequence[Any]) -> None:
        self.shape = (len(formulas), len(unknowns))
        position = {symbol: k for k, symbol in enumerate(unknowns)}
        pattern = [
            (row, column)
            for row, formula in enumerate(formulas)
            for column in sorted(position[s] for s in formula.free_symbols if s in position)
        ]
        self.rows = np.array([row for row, _ in pattern], dtype=np.int64)
        self.columns = np.array([column for _, column in pattern], dtype=np.int64)
        entries = [derivative(formulas[row], unknowns[column]) for row, column in pattern]
        self.compiled = Compiled([*unknowns, *constants], [*formulas, *entries])

    def __call__(self, inputs: Array, scales: Array | None = None) -> tuple[Array, Array]:
        """The values and the dense Jacobian. Given the unknowns' `scales`, 0/0 is replaced by its limit."""
        out = self.compiled(inputs) if scales is None else self.compiled.limit(inputs, scales)
        jacobian = np.zeros(self.shape)
        jacobian[self.rows, self.columns] = out[self.shape[0] :]
        return out[: self.shape[0]], jacobian


@lru_cache(maxsize=64)
def compile_field(formulas: tuple[Any, ...], unknowns: tuple[Any, ...], constants: tuple[Any, ...]) -> Field:
    """Parameter values are inputs, so one compilation serves every parameter set of a model."""
    return Field(formulas, unknowns, constants)
