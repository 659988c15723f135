"""Whether the points that PyCont locates are what it calls them, and whether it has missed one.

Its test functions also change sign at poles, at corners and at neutral saddles.
"""

import math

import numpy as np

from continuation.solvers import labels
from continuation.solvers.normal_form import hopf_data
from continuation.solvers.pycont.scaled import Row, Scaled

# At a located zero, a quantity is smaller than at the ends of the step by far more than this factor. At a jump it is not.
VANISHED = 1e-3
# A real part below this share of the largest eigenvalue has the sign of rounding.
ROUNDING = 1e-11
# By how many the count of unstable eigenvalues changes at each kind of point.
CROSSES = {"LP": 1, "BP": 1, "H": 2}


def critical(row: Row) -> bool:
    return bool(abs(row.spectrum.real).min() <= ROUNDING * abs(row.spectrum).max())


def _unstable(row: Row) -> int:
    return int((row.spectrum.real > ROUNDING * abs(row.spectrum).max()).sum())


def accounted_for(before: Row, points: list[Row], after: Row) -> bool:
    """Whether the points explain the change of stability along a step."""
    return abs(_unstable(after) - _unstable(before)) <= sum(CROSSES[point.label] for point in points)


def genuine(scaled: Scaled, before: Row, point: Row, after: Row) -> bool:
    length, lengths = scaled.distance(before, after), scaled.lengths(before)
    # On a fold curve the way may double back in the parameters, but never in the states as well.
    if not max(scaled.distance(before, point), scaled.distance(after, point)) < 1.2 * length:
        return False
    rows = (before, point, after)
    match point.label:
        case "H":
            return labels.frequency(point.spectrum) is not None and not (critical(before) and critical(after))
        case "LP":
            sizes = [abs(row.spectrum).min() for row in rows]
        case "BP":
            # PyCont's equations for it also hold at the neck between two branches that only come close.
            residual = abs(scaled.field(point.at)[0] / lengths[: scaled.n]).max() / scaled.rate(before)
            if residual > scaled.constants["VarTol"]:
                return False
            sizes = [np.linalg.svd(scaled.jacobian(row.at, lengths), compute_uv=False)[-1] for row in rows]
        case "BT":
            sizes = [np.sort(abs(row.spectrum))[1] ** 2 for row in rows]
        case "CP":
            sizes = [np.linalg.norm(scaled.heading(before, row)[scaled.n :]) for row in rows]
            return bool(sizes[1] < 0.1 * max(sizes))  # PyCont finds it by differences, to about six digits
        case "ZH":
            omega = labels.frequency(point.spectrum)
            return omega is not None and bool(abs(point.spectrum).min() < labels.IMAGINARY * omega)
        case _:
            sizes = [abs(lyapunov(scaled, row)) for row in rows]
    return bool(sizes[1] < VANISHED * max(sizes))


def lyapunov(scaled: Scaled, row: Row) -> float:
    if row.at[-1] <= 0 or labels.frequency(row.spectrum) is None:
        return math.nan
    return hopf_data(scaled.system.model_at(row.at[: scaled.n], row.at[scaled.n : -1]))[1]
