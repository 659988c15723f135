"""Equilibria in one parameter."""

import math

import numpy as np

from continuation.model.field import Array
from continuation.solvers.native.algebraic import Algebraic, oscillates, real_part_tests
from continuation.solvers.native.problem import Event, Node
from continuation.solvers.spectra import EIGENVALUE_NOISE
from continuation.solvers.system import System

BRANCH_POINT = Event("BP", singular=True)
FOLD = Event("LP", absorbed=True)
EIGENVALUE = Event(absorbed=True)

# The tangent's error.
SLOPE_NOISE = 1e-11
# Beside a branch point, it may be this large.
UPRIGHT = 1e-7


class Equilibria(Algebraic):
    """f(x, p) = 0.

    The parameter's share of the tangent vanishes at a fold. Dividing det J by it leaves the determinant of the
    bordered system, which vanishes only where branches cross. Each eigenvalue's real part is a test too.
    """

    kind, fold = "equilibria", "LP"
    max_step = 0.25

    def __init__(self, system: System) -> None:
        own = (BRANCH_POINT, FOLD, *[EIGENVALUE] * system.size)
        super().__init__(system, system.field, own, np.ones(system.size + 1))

    def examine(self, node: Node, largest: float, determinant: float) -> None:
        slope = self.slope(node)
        parts, noise = real_part_tests(node.spectrum, largest)
        sloping = abs(slope) > 1e3 * SLOPE_NOISE
        node.tests = [determinant / slope if sloping else 0.0, slope, *parts]
        node.noise = [EIGENVALUE_NOISE * largest / abs(slope) if sloping else math.inf, SLOPE_NOISE, *noise]

    def regular(self, node: Node) -> bool:
        return abs(self.slope(node)) > 1e-6 and abs(node.tests[0]) > 1e3 * node.noise[0]

    def believes(self, test: int, before: Node, after: Node) -> bool:
        """A line of equilibria at one value of the parameter has no folds."""
        return self.events[test] is not FOLD or max(abs(self.slope(before)), abs(self.slope(after))) > UPRIGHT

    def steers(self, test: int, node: Node) -> bool:
        """The determinant speaks for the smallest real eigenvalue, which touches zero at the tip of a pitchfork."""
        if self.events[test] is not EIGENVALUE:
            return True
        values = node.spectrum.tolist()
        return bool(values[test - 2].imag or abs(values[test - 2]) > min(map(abs, values)))

    def classify(self, test: int, node: Node) -> str | None:
        if self.events[test] is not EIGENVALUE:
            return self.events[test].kind
        if oscillates(node.spectrum[test - 2], node.spectrum):
            return "H"
        return "BP" if abs(self.slope(node)) > 1e-6 else None  # a fold is the tangent's to report

    def is_singular(self, test: int, before: Node, after: Node) -> bool:
        """Under symmetry, real eigenvalues cross zero in pairs. Branches cross, yet no determinant changes sign."""
        if self.events[test] is not EIGENVALUE:
            return self.events[test].singular
        return self.slope(before) * self.slope(after) > 0 and all(
            abs(value.imag) < 1e-7 * abs(value) and (abs(node.spectrum - value) < 1e-7 * abs(value)).sum() > 1
            for node in (before, after)
            for value in [node.spectrum[test - 2]]
        )

    def side_directions(self, node: Node) -> list[Array]:
        """Unit directions at a branch point, across the present branch, in which the other branches leave."""
        chart, n = node.chart, self.system.size
        jacobian = self.field(np.concatenate([node.u, chart.code.constants]), chart.scales)[1]
        scaled = jacobian * chart.scales / chart.scales[:n, None]
        if not np.isfinite(scaled).all():
            return []
        sizes = abs(scaled).max(axis=1, keepdims=True)
        scaled /= np.maximum(sizes, 1e-3 * sizes.max() + 1e-300)
        _, singular, rows = np.linalg.svd(np.vstack([scaled, node.tangent / chart.scales]))
        kernel = rows[singular <= max(singular[-1], 1e-8)]
        if len(kernel) > 1:
            # Under symmetry, branches tend to leave where one state stands out, or two stand opposed.
            onto = (kernel.T @ kernel)[:n]
            onto = np.vstack([onto, onto[0] - onto[1:], onto[1:] - onto[:-1]])
            onto = np.array([v / np.linalg.norm(v) for v in onto if np.linalg.norm(v) > 1e-3])
            kernel = onto[~np.tril(abs(onto @ onto.T) > 1 - 1e-9, -1).any(axis=1)]
        return [v * np.sign(v[np.argmax(abs(v) > 0.1 * abs(v).max())]) * chart.scales for v in kernel]
