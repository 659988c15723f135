"""One direction of one curve, as a series of runs of AUTO.

AUTO keeps its units, mesh and largest step for a whole run. Its solutions are read as they come, and it is
restarted when those no longer suit, when it has stepped over a special point, or to stop on a state's bound.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from continuation._errors import ComputationError
from continuation._progress import report
from continuation.model.field import Array
from continuation.results import End
from continuation.solvers.auto import files, program
from continuation.solvers.auto.fortran import MARGIN
from continuation.solvers.auto.options import Options
from continuation.solvers.auto.problem import Plan, Problem
from continuation.solvers.auto.solution import SAME, Solution
from continuation.solvers.labels import bound_end

# Every run starts from fort.3, writes every solution, and leaves the switching of branches to us.
COMMON = {"IRS": 1, "JAC": 1, "NPR": 1, "MXBF": 0, "ISW": 1, "IID": 0, "IADS": 1, "ITMX": 20, "ITNW": 7, "NWTN": 7}
# AUTO tests for no special point in its first two steps, so they are short. These are shares of DSMAX.
FIRST_STEP, LEAST_STEP = 0.02, 1e-6
# Nearer than this to a special point, the equations of the curve that starts there are too close to singular.
BRANCHING_STEP = 0.1
# A run is restarted once a unit or the step is off by this factor.
STALE = 3.0
# After a missed point, the stretch is done again in steps shorter by this factor, at most this many times.
FINER, REFINEMENTS = 8, 3
# A solution this near to a bound, in scaled units, is on it.
ON_BOUND = 1e-7
# A state this many times its typical size is on its way to infinity.
UNBOUNDED = 1e9
# With more states than this, the length of a step is their root mean square, so that steps don't shrink with the model.
FEW_STATES = 4
# The change in the count of unstable eigenvalues or multipliers at each kind of point.
CROSSES = {"LP": 1, "BP": 1, "H": 2, "LPC": 1, "BPC": 1, "PD": 1, "NS": 2}


@dataclass
class Runner:
    """The built model, and the folder in which it runs."""

    executable: Path
    options: Options
    deadline: float
    runs: int = 0

    @contextmanager
    def run(self, name: str, constants: dict[str, Any], start: str) -> Iterator[Iterator[bytes]]:
        self.runs += 1
        self.folder = self.executable.parent / (f"{self.runs:03d}-{name}" if self.options.keep else "run")
        self.folder.mkdir(exist_ok=True)
        (self.folder / "fort.2").write_text(files.constants_text(constants))
        (self.folder / "fort.3").write_text(start)
        with program.running(self.executable, self.folder, self.deadline) as lines:
            yield lines


@dataclass
class Walk:
    """`rows` holds the start at first, and what has been computed at any time after."""

    runner: Runner
    problem: Problem
    rows: list[Solution]
    restart: Solution  # the start as AUTO is given it
    sign: int = 1
    switch: bool = False  # onto the other branch through the start
    missed: list[Solution] = field(default_factory=list)  # just after changes of stability that have no label

    def __post_init__(self) -> None:
        self.context, self.task = self.problem.context, self.problem.context.task
        self.expert = self.runner.options.constants[self.problem.run]
        self.plan = self._planned(self.restart if self.restart.degree else self.rows[0], None)
        self.watched: int | None = None  # the bound of a state on which AUTO is to stop
        self.refinements = self.fine_steps = self.steps = 0

    def follow(self, limit: int | None = None) -> End:
        self.limit = limit or self.task.max_steps
        while not (end := self._run()):
            if len(self.rows) > 1:
                self.restart, self.switch = self.problem.resumable(self.rows[-1]), False
                if self.restart.degree:  # a cycle carries its direction with it
                    self.sign = 1
        return end

    def _planned(self, solution: Solution, before: Plan | None) -> Plan:
        plan = self.problem.plan(solution, before)
        step = plan.step * self.expert.get("DSMAX", self.problem.step) / self.problem.step
        return Plan(plan.units, step, int(self.expert.get("NTST", plan.intervals)))

    def _constants(self) -> dict[str, Any]:
        context, units, n = self.context, self.plan.units, self.restart.values.shape[1]
        weight = max(1.0, n / FEW_STATES)
        step = self.plan.step * math.sqrt(weight) / FINER**self.refinements
        limits = (np.array([context.lows, context.highs, self.rows[0].parameters]) - units.origins) / units.widths
        free = range(self.problem.free)
        stops = {k + 1: limits[:2, k].tolist() for k in free}
        if self.watched is not None:
            stops[MARGIN] = [-float(self._scaled_bounds()[1][self.watched])]
        constants = COMMON | self.problem.constants | {"NDIM": n, "NPAR": files.parameter_count(n), "UZSTOP": stops}
        constants |= {"NMX": self.limit + 2, "NTST": self.plan.intervals or 1, "DSMIN": LEAST_STEP * step}
        constants |= {"THL": constants.get("THL", {}) | {k + 1: weight for k in free}}
        if not self.rows[0].degree:
            # A curve that comes back to its start, or to another point at the start's level, is caught exactly there.
            constants["UZR"] = {free[-1] + 1: [float(limits[2, free[-1]])]}
        if self.switch:
            constants["ISW"] = -1
        branching = len(self.rows) == 1 and self.rows[0].special
        first = self.expert.get("DS", step * (BRANCHING_STEP if branching else FIRST_STEP))
        return constants | self.expert | {"DS": self.sign * min(first, step), "DSMAX": step}

    def _run(self) -> End | None:
        """One run, until the curve ends or a restart is due."""
        report(f"AUTO: {self.problem.run}, {len(self.rows)} so far, at {self.context.place(self.rows[-1])}")
        constants = self._constants()
        times = constants["NTST"] * constants.get("NCOL", 0) + 1 if self.rows[0].degree else 1
        watched = None if self.watched is None else (times, self._scaled_bounds()[0][self.watched])
        start = files.start_text(self.restart, self.plan.units, watched)
        heading = self._heading(*self.rows[-2:]) if len(self.rows) > 1 and not self.restart.degree else None
        with self.runner.run(self.problem.run, constants, start) as lines:
            solutions = files.solutions(lines, self.plan.units)
            if next(solutions, None) is None:
                raise ComputationError(f"AUTO did not start: {program.last_words(self.runner.folder)}")
            for count, solution in enumerate(solutions):
                if solution.label == "MX" or not np.isfinite([*solution.size, *solution.parameters]).all():
                    break
                if count == 0 and heading is not None and heading @ self._heading(self.rows[-1], solution) < 0:
                    # AUTO chooses the direction of an algebraic curve afresh.
                    self.sign, self.steps = -self.sign, self.steps + 1
                    return self._spent()
                end = self._take(solution)
                if end or self.rows[-1].values is not solution.values or self._stale(count):
                    return end or self._spent()
        return self._failed()

    def _heading(self, before: Solution, after: Solution) -> Any:
        units = self.plan.units
        return np.append(
            (after.parameters - before.parameters) / units.widths, (after.mean - before.mean) / units.scales
        )

    def _spent(self) -> End | None:
        if self.steps < self.limit:
            return None
        return self.context.end("budget", f"{{}}, after the {self.limit} steps that max_steps allows", self.rows[-1])

    def _failed(self) -> End:
        if end := self._parameter_bound(self.rows[-1], 100 * ON_BOUND) or self.problem.end(self.rows, failed=True):
            return end
        text = "{}, where AUTO's Newton iteration no longer converged, even at the smallest step"
        return self.context.end("stalled", text, self.rows[-1])

    def _take(self, solution: Solution) -> End | None:
        """Add the solution to the rows, or leave them where AUTO must start again."""
        rows, context = self.rows, self.context
        self.steps += 1
        units = self.plan.units
        beyond = np.maximum(context.lows - solution.parameters, solution.parameters - context.highs) / units.widths
        if beyond.max() > ON_BOUND:
            # AUTO misses a bound only within its first steps.
            if end := self._parameter_bound(rows[-1], ON_BOUND):
                return end
            if self.refinements > REFINEMENTS:
                return self._parameter_bound(rows[-1], math.inf)
            self.refinements, self.fine_steps = self.refinements + 1, 3 * FINER
            return None
        # A branch point on a bound is located less well than other solutions.
        outside = self._margins(solution) < -(SAME if solution.special else ON_BOUND)
        if outside.any():
            crossed = int(self._margins(solution).argmin())
            if self._margins(rows[-1])[crossed] < (SAME if rows[-1].special else ON_BOUND) or self.watched == crossed:
                return self._state_bound(crossed)
            self.watched = crossed
            return None

        solution = self.problem.checked(rows[-1], solution)
        if solution.special and len(rows) < 4 and context.same(solution, rows[0]) and rows[0].special:
            solution = replace(solution, label="")
        rows.append(solution)
        if end := self.problem.end(rows, failed=False) or self._repeats():
            return end
        if self._stepped_over():
            return None
        if solution.label == "UZ":
            if end := self._parameter_bound(solution, ON_BOUND):
                return end
            if self.watched is not None and self._margins(solution)[self.watched] < ON_BOUND:
                return self._state_bound(self.watched)
        if (solution.size > UNBOUNDED * context.typical).any():
            return context.end("unbounded", "{}, where the states grow without bound", solution)
        return self._spent()

    def _parameter_bound(self, last: Solution, tolerance: float) -> End | None:
        """The end at the bound that the last row is on, if any."""
        bounds = np.array([self.context.lows, self.context.highs])[:, : self.problem.free]
        gaps = abs(bounds - last.parameters[: self.problem.free]) / self.plan.units.widths[: self.problem.free]
        side, k = np.unravel_index(gaps.argmin(), gaps.shape)
        if gaps[side, k] > tolerance:
            return None
        if gaps[side, k] <= ON_BOUND and not last.special:
            last.parameters[k] = bounds[side, k]
        return bound_end(self.task, list(self.task.vary)[k], bounds[side, k], last.parameters)

    def _scaled_bounds(self) -> tuple[Array, Array]:
        """The weights and offsets of the states' bounds, for scaled states."""
        weights = self.context.system.margins * self.plan.units.scales
        sizes = abs(weights).sum(axis=1) + np.finfo(float).tiny
        return weights / sizes[:, None], self.context.system.offsets / sizes

    def _margins(self, solution: Solution) -> Array:
        weights, offsets = self._scaled_bounds()
        return (solution.values / self.plan.units.scales @ weights.T).min(axis=0) + offsets

    def _state_bound(self, index: int) -> End:
        _, name, _, value = self.context.system.bounds[index]
        return bound_end(self.task, name, value, self.rows[-1].parameters)

    def _repeats(self) -> End | None:
        """A curve ends where it closes, or comes to a point that has been found on a curve of its kind."""
        last, context = self.rows[-1], self.context
        if not last.label or not context.same(last, self.rows[0]):
            if last.special and last.label not in ("BP", "BPC") and self.problem.free == 1:
                if context.known(last, last.label, self.rows[1:-3]):
                    return context.end("loop", "{}, where it closes", last)
                if context.known(last, last.label):
                    return context.end("joins", "{}, where it joins a branch already traced", last)
            return None
        if all(context.same(row, self.rows[0]) for row in self.rows):
            return None
        return context.end("loop", "{}, where it closes", last)

    def _stepped_over(self) -> bool:
        """Go back if stability has changed by more than the labels since the last plain row account for."""
        rows, now = self.rows, self.problem.unstable(self.rows[-1])
        plain = next((k for k in range(len(rows) - 2, 0, -1) if not rows[k].special), None)
        if rows[-1].special or now is None or plain is None or not (before := self.problem.unstable(rows[plain])):
            return False
        kinds = [row.label for row in rows[plain + 1 : -1]]
        total, positive, negative = (abs(a - b) for a, b in zip(now, before, strict=True))
        if (
            total <= sum(CROSSES.get(kind, 0) for kind in kinds)
            and (positive % 2 == 0 or {"LP", "BP", "LPC", "BPC"} & set(kinds))
            and (negative % 2 == 0 or "PD" in kinds)
        ):
            return False
        if self.refinements >= REFINEMENTS:
            self.missed.append(rows[-1])
            self.fine_steps = 1
            return False
        # One row further back, in case the point lies within the first steps from the plain one.
        back = plain - 1 if plain > 1 and not rows[plain - 1].special else plain
        self.refinements, self.fine_steps = self.refinements + 1, FINER * (len(rows) - back + 1)
        del rows[back + 1 :]
        return True

    def _stale(self, count: int) -> bool:
        """Whether to restart from the last row, under a new plan."""
        last = self.rows[-1]
        self.fine_steps -= 1
        # A restart is blind for two steps, and can't be made from a singular point.
        if last.special or count < 3:
            return False
        plan, old = self._planned(last, self.plan), self.plan
        ratios = np.append(
            plan.units.scales / old.units.scales, [plan.units.time / old.units.time, plan.step / old.step]
        )
        relax = self.refinements > 0 and self.fine_steps <= 0
        if not relax and plan.intervals == old.intervals and abs(np.log(ratios)).max() < math.log(STALE):
            return False
        self.plan = plan
        if relax:
            self.refinements = 0
        return True
