"""The geometry of a step. A jet is a cubic in arclength: four rows of coefficients, from the constant term up."""

import math

import numpy as np

from continuation.model.field import Array
from continuation.solvers.native.kernels.machine import inner, kernel


@kernel
def cubic_through(u0: Array, tangent0: Array, u1: Array, tangent1: Array, normal: Array) -> Array:
    """The jet at u1 of the Hermite cubic through two points, in the distance measured along `normal`."""
    length = speed0 = speed1 = 0.0
    for k in range(len(u0)):
        length += normal[k] * (u1[k] - u0[k])
        speed0 += normal[k] * tangent0[k]
        speed1 += normal[k] * tangent1[k]
    jet = np.empty((4, len(u0)))
    per_length, per_speed0, per_speed1 = 1 / length, 1 / speed0, 1 / speed1
    for k in range(len(u0)):
        slope0, slope1, chord = tangent0[k] * per_speed0, tangent1[k] * per_speed1, (u1[k] - u0[k]) * per_length
        jet[0, k], jet[1, k] = u1[k], slope1
        jet[2, k] = (2 * slope1 + slope0 - 3 * chord) * per_length
        jet[3, k] = (slope0 + slope1 - 2 * chord) * per_length**2
    return jet


@kernel
def point_on(jet: Array, s: float) -> Array:
    u = np.empty(jet.shape[1])
    for k in range(len(u)):
        u[k] = jet[0, k] + s * (jet[1, k] + s * (jet[2, k] + s * jet[3, k]))
    return u


@kernel
def to_unit_speed(jet: Array, weights: Array) -> Array:
    """Rescale the jet's arclength to the metric `weights`. Gives the covector that measures distance along it."""
    square = 0.0
    for k in range(len(weights)):
        square += weights[k] * jet[1, k] ** 2
    factor, normal = 1 / np.sqrt(square), np.empty(len(weights))
    for k in range(len(weights)):
        jet[1, k] *= factor
        # What has no weight is an eigenvector, free in length. No corrector would damp a cubic's wobble in that.
        jet[2, k] *= factor**2 * (weights[k] > 0)
        jet[3, k] *= factor**3 * (weights[k] > 0)
        normal[k] = weights[k] * jet[1, k]
    return normal


@kernel
def apart(one: Array, other: Array, scales: Array) -> float:
    """The scaled distance."""
    square = 0.0
    for k in range(len(scales)):
        square += ((one[k] - other[k]) / scales[k]) ** 2
    return math.sqrt(square)


@kernel
def progress(jet: Array, normal: Array, u: Array, tangent: Array) -> tuple[float, float]:
    """How far u lies from the start of the jet, and the angle by which the tangent has turned."""
    distance = cosine = 0.0
    for k in range(len(u)):
        distance, cosine = distance + normal[k] * (u[k] - jet[0, k]), cosine + normal[k] * tangent[k]
    return distance, math.acos(max(-1.0, min(1.0, cosine)))


@inner
def finish(u: Array, guess: Array, tangent: Array, weights: Array) -> float:
    """Give the tangent length 1, and measure how far the corrector moved."""
    square = moved = 0.0
    for k in range(len(u)):
        square += weights[k] * tangent[k] ** 2
        moved += weights[k] * (u[k] - guess[k]) ** 2
    factor = 1 / np.sqrt(square)
    for k in range(len(u)):
        tangent[k] *= factor
    return math.sqrt(moved) + 0 * float(factor) * square  # not a number, if the tangent is none
