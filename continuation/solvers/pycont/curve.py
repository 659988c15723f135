"""One of PyCont's curves, taken a step at a time.

The predictor, the corrector, the test functions and the location of their zeros are PyCont's. Left to run, it would
overstep the range, keep one set of units throughout, and drop a point that shares its step with another. What it does
after locating a point is left out: that applies fixed thresholds, and its Lyapunov coefficient is not reliable.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from continuation.model.field import Array
from continuation.solvers.pycont.scaled import Row, Scaled

# For each kind of branch, PyCont's type of curve and the points that it looks for. Of its two Hopf curves, only the
# second works for two states.
TYPES = {
    "equilibria": ("EP-C", ["BP", "LP", "H"]),
    "LP": ("LP-C", ["BT", "ZH", "CP"]),
    "H": ("H-C2", ["BT", "ZH"]),
}
# What PyCont raises off the field's domain, on a singular matrix, or on a complex value.
FAILURES = (ArithmeticError, ValueError, TypeError, IndexError)


class Curve:
    def __init__(self, scaled: Scaled, kind: str, start: Row) -> None:
        self.scaled, self.kind = scaled, kind
        free = scaled.varied[: 1 if kind == "equilibria" else 2]
        self.moving = np.array([*range(scaled.n + len(free)), *([-1] if kind == "H" else [])])
        self._adopt_units(start)
        kind, points = TYPES[kind]
        if scaled.n == 1:
            points = [point for point in points if point in ("BP", "LP", "CP")]
        settings = {"name": kind, "type": kind, "force": True, "verbosity": 0, "freepars": free, "LocBifPoints": points}
        scaled.pycont.newCurve({**settings, **scaled.constants, "MaxNumPoints": 2, "initpoint": self._values})
        self.pycont = scaled.pycont[kind]
        self.pycont._checkForBifPoints = lambda: False  # until the step has been accepted
        if self.kind == "LP":
            # The test functions read null vectors that only an evaluation of the curve's own equations refreshes.
            self.pycont.preTF = lambda x, tangent: self.pycont.CorrFunc(x)

    def _adopt_units(self, row: Row) -> None:
        scaled, rate = self.scaled, self.scaled.rate(row)
        self._base, self._units = row, np.append(scaled.lengths(row), rate**2)
        self._values = {
            **dict(zip(scaled.states + scaled.varied, (row.at - scaled.origin) / self._units, strict=False)),
            **dict(zip(scaled.scales, self._units, strict=False)),
            "T": 1 / rate,
        }

    def _prepare(self, row: Row) -> None:
        """Fit the units, and the borders of the curve's equations, to this row."""
        self._adopt_units(row)
        self.pycont.parsdict.update({name: self._values[name] for name in self.pycont.parsdict})
        if self.kind != "equilibria":
            test = self.pycont.CorrFunc.testfunc
            test.update = self.kind == "LP"  # null vectors suit a fold; the Hopf equations need borders at random
            self.pycont.CorrFunc.setdata(self._inward(row)[0], None)
            test.update = False

    def _inward(self, row: Row) -> tuple[Array, Array]:
        tangent = (row.direction / self._units)[self.moving]
        return ((row.at - self.scaled.origin) / self._units)[self.moving], tangent / np.linalg.norm(tangent)

    def _outward(self, x: Array, tangent: Array, label: str = "") -> Row:
        at, direction = self._base.at.copy(), np.zeros_like(self._units)
        at[self.moving] = self.scaled.origin[self.moving] + x * self._units[self.moving]
        direction[self.moving] = tangent * self._units[self.moving]
        return self.scaled.row(at, direction, label)

    def oriented(self, row: Row) -> Row:
        """The row with a tangent, along which the last free parameter rises (ω², on a Hopf curve)."""
        self._prepare(row)
        x = self._inward(row)[0]
        tangent = np.linalg.svd(self.pycont.CorrFunc.jac(x))[2][-1]
        return replace(row, direction=self._outward(x, -tangent if tangent[-1] < 0 else tangent).direction)

    def step(self, row: Row, size: float) -> Row | None:
        """The next solution, or None if the corrector fails."""
        pycont, interrupts = self.pycont, []

        def correct(x: Array, tangent: Array) -> Any:
            # PyCont takes any exception here for a failure to converge, Ctrl-C included.
            try:
                return pycont._MoorePenrose(x, tangent)
            except KeyboardInterrupt as interrupt:
                interrupts.append(interrupt)
                raise

        pycont.Corrector, pycont.CurveInfo = correct, type(pycont.CurveInfo)()
        pycont.StepSize = pycont.MinStepSize = size
        try:
            self._prepare(row)
            pycont._compute(*self._inward(row))
            return None if "MX" in pycont.CurveInfo[1] else self._outward(pycont.curve[1], pycont.V[1])
        except Exception:  # PyDSTool's own errors have no common base
            return None
        finally:
            if interrupts:
                raise interrupts[0]

    def points(self) -> list[Row] | None:
        """The zeros of PyCont's test functions within the last step, or None if it fails to locate one."""
        found = []
        for label, point in self.pycont.BifPoints.items():
            point.process = lambda x, tangent, _, label=label: found.append(self._outward(x, tangent, label))
        try:
            type(self.pycont)._checkForBifPoints(self.pycont)
        except FAILURES:
            return None
        return found

    def zero(self, function: Callable[[Row], float], before: Row, after: Row) -> Row | None:
        """Where a function changes sign within the last step."""
        from scipy.optimize import brentq

        start, end = np.array(self._inward(before)), np.array(self._inward(after))

        def between(share: float) -> Row:
            if share in (0, 1):
                return after if share else before
            x, tangent = start + share * (end - start)
            if not self.pycont.Corrector(x, tangent)[1]:
                raise ArithmeticError
            return self._outward(x, tangent)

        try:
            return between(brentq(lambda share: function(between(share)), 0, 1, xtol=1e-11))
        except (*FAILURES, RuntimeError):
            return None
