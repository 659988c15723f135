"""Families of limit cycles, and how they end."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np

from continuation.model.field import Array
from continuation.results import Branch, End, Orbit, Point
from continuation.solvers.auto.fortran import PERIOD
from continuation.solvers.auto.long_periods import infinite_period
from continuation.solvers.auto.problem import Context, Plan, Problem
from continuation.solvers.auto.solution import SAME, Solution
from continuation.solvers.labels import frequency, named

DEGREE = 5
# The mesh grows until the trivial multiplier is this near to 1. The points are then right to about eight digits.
WANTED_ERROR = 1e-7
FEWEST_INTERVALS, MOST_INTERVALS = 40, 320
# Beyond this error of the trivial multiplier, the others say nothing about stability.
TRUSTED_ERROR = 1e-2
# Beyond this modulus, AUTO's multipliers change sign at random.
LARGEST_MULTIPLIER = 1e9
# At a true special point a multiplier is this near to its critical value. At a fold of rounding noise none is.
CRITICAL_DISTANCE = 0.05
# Steps shrink with the cycle down to this length, so that a family is not followed through its end unseen.
SHORTEST_STEP = 2e-3
# The period must weigh little in a step, or the approach to a homoclinic orbit takes thousands.
PERIOD_WEIGHT = 0.01


def error(cycle: Solution) -> float:
    return float(abs(cycle.spectrum[0] - 1))


def smallest_cycle(hopf: Solution) -> Solution:
    """The Hopf point as a cycle of no amplitude."""
    period = 2 * math.pi / (frequency(hopf.spectrum) or math.nan)
    with np.errstate(over="ignore", invalid="ignore"):
        multipliers = np.exp(hopf.spectrum * period)
    trivial, *others = np.argsort(abs(multipliers - 1))
    return replace(
        hopf,
        values=np.repeat(hopf.values, DEGREE + 1, axis=0),
        phases=np.linspace(0, 1, DEGREE + 1),
        degree=DEGREE,
        period=period,
        spectrum=multipliers[[trivial, *sorted(others, key=lambda k: -abs(multipliers[k]))]],
        direction=None,
    )


def twice_round(cycle: Solution) -> Solution:
    """A period doubling as a member of the doubled family."""
    return replace(
        cycle,
        values=np.vstack([cycle.values, cycle.values[1:]]),
        phases=np.append(cycle.phases, 1 + cycle.phases[1:]) / 2,
        period=2 * cycle.period,
        spectrum=cycle.spectrum**2,
        direction=None,
    )


class Cycles(Problem):
    kind = "cycles"
    run: ClassVar = "cycles"
    step: ClassVar = 0.04

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.constants = {"IPS": 2, "ICP": [1, PERIOD], "ILP": 1, "ISP": 2, "NCOL": DEGREE, "IAD": 1}
        self.constants |= {"THL": {PERIOD: PERIOD_WEIGHT}, "EPSL": 1e-9, "EPSU": 1e-9, "EPSS": 1e-8}

    def plan(self, solution: Solution, before: Plan | None) -> Plan:
        units = self.context.units(solution, solution.period)
        if before is None:
            intervals = (len(solution.phases) - 1) // solution.degree if solution.direction else FEWEST_INTERVALS
            return Plan(units, SHORTEST_STEP * 2, intervals * (2 if solution.label == "PD" else 1))
        coarse = not solution.special and error(solution) > WANTED_ERROR and before.intervals < MOST_INTERVALS
        step = min(self.step, max(SHORTEST_STEP, self._asymmetry(solution) / 3))
        return Plan(units, step, before.intervals * (2 if coarse else 1))

    def _halves(self, cycle: Solution, phases: Array) -> Array:
        """u(t) - u(t + T/2). It goes through zero where the cycle shrinks to a point, or its period halves."""
        now, later = np.split(cycle.at(np.append(phases, phases + 0.5)), 2)
        return (now - later) / self.context.units(cycle).scales

    def _asymmetry(self, cycle: Solution) -> float:
        every = slice(None, None, cycle.degree)
        squares = (self._halves(cycle, cycle.phases[every]) ** 2).sum(axis=1)
        return math.sqrt(np.trapezoid(squares, cycle.phases[every]))

    def resumable(self, solution: Solution) -> Solution:
        return replace(solution, label="")

    def confirmed(self, before: Solution, solution: Solution) -> str:
        others = solution.spectrum[1:]
        if solution.label == "NS":
            distances = abs(abs(others[others.imag != 0]) - 1)
        else:
            distances = abs(others - (-1 if solution.label == "PD" else 1))
        true = (distances < CRITICAL_DISTANCE).any() and error(solution) < CRITICAL_DISTANCE
        return solution.label if true else ""

    def unstable(self, solution: Solution) -> tuple[int, int, int] | None:
        others = solution.spectrum[1:]
        margin = abs(abs(others) - 1).min()
        if not 10 * error(solution) < min(margin, TRUSTED_ERROR) or abs(others).max() > LARGEST_MULTIPLIER:
            return None
        outside = others[abs(others) > 1]
        real = outside.real[outside.imag == 0]
        return len(outside), int((real > 0).sum()), int((real < 0).sum())

    def end(self, rows: list[Solution], failed: bool) -> End | None:
        if len(rows) > 2 and self._collapsed(rows[-2], rows[-1], failed):
            return self._return(rows)
        return infinite_period(self.context, rows, failed)

    def _collapsed(self, before: Solution, cycle: Solution, failed: bool) -> bool:
        size = self._asymmetry(cycle)
        if size > 2 * self.step:
            return False
        if size < SAME / 10 or (failed and size < SHORTEST_STEP):
            return True
        return bool(np.vdot(self._halves(before, cycle.phases), self._halves(cycle, cycle.phases)) < 0)

    def _return(self, rows: list[Solution]) -> End:
        """The family has come to a Hopf point or a period doubling, beyond which AUTO would retrace it."""
        rows.pop()
        last, context = rows[-1], self.context
        units = context.units(last)
        members = {"H": smallest_cycle, "PD": twice_round}
        candidates = [members[point.label](point) for point in context.found if point.label in members]
        nearest = min(candidates, key=lambda member: member.distance(last, units))
        if nearest.distance(last, units) < self.step:
            rows.append(nearest)
            return context.end_at(nearest)
        what = "Hopf point" if (last.spread / units.scales).max() < self.step else "period doubling"
        return context.end("point", f"a {what} near {{}}, on a branch that was not traced", last)

    def _orbit(self, cycle: Solution) -> Orbit:
        reduction = self.context.task.reduction
        return Orbit(reduction.full.states, cycle.phases * cycle.period, reduction.lift(cycle.values), cycle.degree)

    def point(self, solution: Solution, branch: int) -> Point:
        orbit = self._orbit(solution)
        return Point(
            kind=solution.label,
            parameters=named(self.context.task, solution.parameters),
            state=dict(zip(orbit.names, orbit.values[0].tolist(), strict=True)),
            stability=_stability(solution),
            period=solution.period,
            multipliers=solution.spectrum,
            orbit=orbit,
            branch=branch,
        )

    def branch(self, rows: Sequence[Solution], ends: tuple[End, End]) -> Branch:
        task = self.context.task
        orbits = tuple(self._orbit(row) for row in rows)
        lowest, highest = np.array([_extremes(orbit) for orbit in orbits]).transpose(1, 2, 0)
        means = task.reduction.lift(np.array([row.mean for row in rows]))
        names = task.reduction.full.states
        return Branch(
            kind=self.kind,
            parameters=dict(zip(task.vary, np.array([row.parameters for row in rows]).T, strict=True)),
            states=dict(zip(names, means.T, strict=True)),
            stability=np.array([_stability(row) for row in rows]),
            ends=ends,
            multipliers=np.array([row.spectrum for row in rows]),
            period=np.array([row.period for row in rows]),
            minimum=dict(zip(names, lowest, strict=True)),
            maximum=dict(zip(names, highest, strict=True)),
            orbits=orbits,
        )


def _stability(cycle: Solution) -> str:
    moduli = abs(cycle.spectrum[1:])
    if cycle.special:
        others = moduli[np.argsort(abs(moduli - 1))][2 if cycle.label == "NS" else 1 :]
        return "unstable" if (others > 1).any() else "neutral"
    if not error(cycle) < min(TRUSTED_ERROR, abs(moduli.max() - 1)):
        return "unknown"
    return "stable" if moduli.max() < 1 else "unstable"


def _extremes(orbit: Orbit) -> tuple[Array, Array]:
    """Each state's least and greatest value, which lie between the neighbours of the most extreme node."""
    nodes = np.append(orbit.values[:-1].argmin(axis=0), orbit.values[:-1].argmax(axis=0))
    times = np.append(orbit.times[-2] - orbit.period, orbit.times)
    values = np.vstack([orbit.values, orbit(np.linspace(times[nodes], times[nodes + 2], 33).ravel())])
    return values.min(axis=0), values.max(axis=0)
