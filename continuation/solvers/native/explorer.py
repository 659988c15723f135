"""The whole connected diagram: where curves start, which branches leave each point, and where families end."""

from dataclasses import replace
from functools import cached_property
from itertools import pairwise, product

import numpy as np

from continuation._errors import ComputationError
from continuation._progress import report
from continuation.model.field import Array
from continuation.results import Orbit
from continuation.solvers.native.atlas import Atlas, Mark, Seed, Trail, at_point, outside, point_name
from continuation.solvers.native.cycles import Cycles
from continuation.solvers.native.equilibria import Equilibria
from continuation.solvers.native.interrupts import safe_interrupts
from continuation.solvers.native.options import configured
from continuation.solvers.native.periodic import HALVES, SHRINKS
from continuation.solvers.native.problem import Node, Problem, Stop
from continuation.solvers.native.records import outcome
from continuation.solvers.normal_form import NormalForm
from continuation.solvers.start import Finder, find_start
from continuation.solvers.system import System
from continuation.solvers.task import Outcome, Task

# A family's end is matched with a known point this near, in scaled units.
MATCH = 1e-3
# On the way to a homoclinic orbit, doublings come ever closer to folds, and each would bring as many more. No branch
# starts at a point this near to its neighbour, relative to the parameter.
CROWDED = 1e-5
MOST_TURNS = 40
# `search` looks for equilibria at the start's parameter value, and at these shares of the range.
SEARCH_SHARES = (0.03, 0.27, 0.51, 0.73, 0.97)


@safe_interrupts()
def explore(task: Task) -> Outcome:
    explorer = Explorer(task)
    try:
        explorer.start()
        explorer.branch_out()
        if len(task.vary) == 2:
            from continuation.solvers.native.two_parameters import follow_points

            follow_points(explorer.atlas, task, explorer.second)
    except KeyboardInterrupt:
        explorer.atlas.notes.append("The run was interrupted, so the diagram is incomplete.")
        for trail in explorer.atlas.trails[-1:]:
            if not any(end.reason == "interrupted" for end in trail.ends):
                trail.ends[1] = Stop("interrupted", f"{trail.ends[1].text} (then the run was interrupted)")
    return outcome(explorer.atlas, task, explorer.second)


class Explorer:
    """The diagram in the first parameter."""

    def __init__(self, task: Task) -> None:
        self.task, self.atlas = task, Atlas(task.max_steps, self._arrive)
        first, *others = task.vary
        # The second parameter is held at its own value, or the nearest within its range.
        self.second = {name: float(np.clip(task.reduction.model.parameters[name], *task.vary[name])) for name in others}
        reduction = (
            replace(task.reduction, model=task.reduction.model.with_values(self.second)) if others else task.reduction
        )
        self.system = System(reduction, {first: task.vary[first]})
        self.equilibria = configured(Equilibria(self.system), task.options)

    @cached_property
    def cycles(self) -> Cycles:
        return configured(Cycles(self.system), self.task.options)

    def start(self) -> None:
        task, system = self.task, self.system
        given = np.clip(system.parameters, *system.ranges.T)
        orbit = task.start.orbit if task.start else None
        failure = None
        if orbit is not None:
            self._from_orbit(reduced_orbit(system, orbit), float(system.parameters[0]), "the given cycle")
        else:
            try:
                u, scales = find_start(system)
                self._from_equilibrium(u, scales)
                if u[-1] != given[0]:
                    self.atlas.notes.append(
                        f"Found no equilibrium at {system.names[0]} = {given[0]:.10g}, so started at {u[-1]:.10g}."
                    )
                elif task.start and u[-1] != system.parameters[0]:
                    self.atlas.notes.append(
                        f"The given point lies outside the range, so its equilibrium was carried to {u[-1]:.10g}."
                    )
            except ComputationError as error:
                failure = error
        if task.search:
            self._search([given, *(system.ranges[:, 0] + share * system.widths for share in SEARCH_SHARES)])
        if task.from_simulation:
            self.branch_out()  # first, so that a family that is connected anyway starts from its own Hopf point
            self._simulate(given)
        if not self.atlas.trails:
            raise ComputationError(" ".join([str(failure or f"{system.reduction.model.name}:"), *self.atlas.notes]))
        if failure:
            self.atlas.notes.append("Found no equilibrium near the initial state.")

    def _from_equilibrium(self, u: Array, scales: Array) -> None:
        problem, (low, high) = self.equilibria, self.system.ranges[0]
        node = problem.start(problem.chart_at(u, scales), u)
        if node is not None and node.moved < 1e-8:  # so that a start on a bound stays on it
            node = problem.node_at(node.chart, np.append(node.u[:-1], u[-1]), node.tangent) or node
        # Exactly at a branch point, or at a 0/0, there is no tangent, and at any point a test has no sign.
        for shift in (1e-3, -1e-3, 0.03, -0.03):
            if node is not None and _unsigned(problem, node) == 0:
                break
            parameter = u[-1] + shift * self.system.parameter_scales(u[-1:])[0]
            guess = u[:-1] * (1 + shift * np.linspace(1, 0.5, len(scales)))
            state = Finder(self.system, np.array([parameter])).near(guess) if low <= parameter <= high else None
            if state is not None and (node is None or (abs(state - u[:-1]) < scales / 4).all()):
                moved = np.append(state, parameter)
                beside = problem.start(problem.chart_at(moved, scales), moved)
                if beside and (node is None or _unsigned(problem, beside) < _unsigned(problem, node)):
                    node = beside
        if node is None or (not abs(node.spectrum).all() and np.isinf(node.noise[0]) and self._flat(u, scales)):
            state = ", ".join(
                f"{name} = {x:.6g}" for name, x in zip(self.system.reduction.model.states, u, strict=False)
            )
            raise ComputationError(
                f"{self.system.reduction.model.name}: the equilibrium at {state} cannot be continued, because its "
                "Jacobian is singular or infinite, also at nearby parameter values. Start elsewhere (--start), or "
                "remove any state that does not feed back, and any conserved quantity that is not linear."
            )
        self.atlas.both_ways(problem, node)

    def _flat(self, u: Array, scales: Array) -> bool:
        """Whether the equilibria form more than a curve here."""
        jacobian = self.system.field(np.concatenate([u, self.system.constants]), scales)[1]
        return not jacobian[:, -1].any()

    def _search(self, values: list[Array]) -> None:
        for parameters in values:
            report(f"searching for equilibria at {self.system.names[0]} = {parameters[0]:.4g}")
            finder = Finder(self.system, parameters)
            for state in finder.search():
                try:
                    self._from_equilibrium(np.append(state, parameters), finder.scales_at(state))
                except ComputationError as error:
                    self.atlas.notes.append(f"Left out: {str(error).split(': ', 1)[1].split('. Start')[0]}.")
        self.atlas.notes.append("The search for equilibria used many starts, but may have missed some.")

    def _simulate(self, parameters: Array) -> None:
        from continuation.solvers.settling import settle

        report("simulating")
        finder = Finder(self.system, parameters)
        try:
            goal = settle(finder)
            if isinstance(goal, Orbit):
                self._from_simulated(goal, float(parameters[0]))
            else:
                self.atlas.notes.append("The simulation settled on an equilibrium, so it started no cycle.")
                self._from_equilibrium(np.append(goal, parameters), finder.scales_at(goal))
        except ComputationError as error:
            self.atlas.notes.append(f"The simulation started no cycle: {error}")

    def _from_simulated(self, orbit: Orbit, parameter: float) -> None:
        """While a transient lasts, a motion may close after several turns sooner than after one."""
        scales = Finder(self.system, np.array([parameter])).scales_around(orbit.values)
        near = 0.02 * (np.ptp(orbit.values, axis=0) + 0.1 * scales)
        for turns in range(MOST_TURNS, 1, -1):
            if (abs(orbit(orbit.times + orbit.period / turns) - orbit.values) <= near).all():
                node = self.cycles.from_orbit(self.cycles.once(orbit, turns), parameter, scales)
                if node and abs(node.spectrum[1]) < 1:
                    orbit = self.cycles.as_orbit(node)
                    break
        self._from_orbit(orbit, parameter, "the cycle on which the simulation settled")

    def _from_orbit(self, orbit: Orbit, parameter: float, what: str, doublings: int = 0) -> None:
        scales, node = Finder(self.system, np.array([parameter])).scales_around(orbit.values), None
        # Newton's method fails at a branch point itself, and on a species that is still dying out.
        dying = self.system.invariant & (abs(orbit.values).max(axis=0) < scales / 2)
        for shift, guess in product((0, 1e-4, -1e-4), (orbit, replace(orbit, values=orbit.values * ~dying))):
            node = node or self.cycles.from_orbit(guess, parameter + shift * self.system.widths[0], scales)
        node = node and self.cycles.off_any_point(node)
        if node is None:
            self.atlas.notes.append(f"Could not converge on {what}.")
        elif stop := outside(self.cycles, node):
            self.atlas.notes.append(f"Could not start from {what}, which lies beyond {stop.text}.")
        else:
            self.atlas.both_ways(self.cycles, node, doublings)

    def branch_out(self) -> None:
        """Start what leaves each special point: equilibria first, then cycles by their period."""
        leaving = {"BP": self._switch_equilibria}
        if self.task.cycles:
            leaving |= {"H": self._start_cycles, "BPC": self._switch_cycles, "PD": self._double}
        atlas, crowded = self.atlas, 0
        while waiting := [mark for mark in atlas.marks if mark.kind in leaving and "leaving" not in mark.met_by]:
            if atlas.spent(1, len(waiting)):
                break
            mark = min(waiting, key=_turn)
            mark.met_by.add("leaving")
            if mark.kind == "PD" and mark.trail.doublings >= self.task.doublings:
                continue
            if mark.kind in ("BPC", "PD") and _crowded(mark):
                crowded += 1
            elif not leaving[mark.kind](mark):
                where = mark.trail.problem.where(mark.node)
                atlas.notes.append(f"No branch could be started at the {point_name(mark.kind)} at {where}.")
        if crowded:
            atlas.notes.append(
                f"No branch was started at {crowded} of the period doublings and branch points of cycles, because "
                f"each lies within {CROWDED:g} (relative) of the next point. To follow them, narrow the range."
            )

    def _switch_equilibria(self, mark: Mark) -> bool:
        directions = self.equilibria.side_directions(mark.node)
        if len(directions) > 1:
            self.atlas.notes.append(
                f"Several eigenvalues vanish together at {self.equilibria.where(mark.node)}: "
                "some of the branches that cross there may be missing."
            )
        return any([self._switch(mark, self.equilibria, direction) for direction in directions])  # noqa: C419

    def _switch_cycles(self, mark: Mark) -> bool:
        return self._switch(mark, self.cycles, self.cycles.side_direction(mark.node))

    def _switch(self, mark: Mark, problem: Problem, direction: Array) -> bool:
        """Trace the branch that crosses at a branch point, on both sides of it."""
        node, gap = mark.node, problem.clearance
        sides = [
            problem.correct(node.chart, node.u + gap * way, node.chart.weights * way) for way in (-direction, direction)
        ]
        found = [side for side in sides if side is not None and side.moved < 100 * gap]
        # A line of solutions on the very edge of the range, where some rate is zero, is no part of the diagram.
        edges = range(problem.first_limit, problem.first_limit + 2)
        new = [
            s for s in found if all(abs(s.tests[k]) > s.noise[k] for k in edges) and not self.atlas.holds(problem, s)
        ]
        if any(not outside(problem, side) for side in new):
            trail = self.atlas.begin(problem, node, mark.trail.doublings)
            trail.ends[0] = at_point(mark)
            self.atlas.grow(trail, [Seed(side, gap) for side in sorted(new, key=lambda s: not outside(problem, s))])
        return bool(found)

    def _start_cycles(self, mark: Mark) -> bool:
        hopf, form = mark.node, self._form(mark)
        if (abs(hopf.spectrum - 1j * form.frequency) < 1e-6 * form.frequency).sum() > 1:
            return False
        scales = hopf.chart.scales
        beside = self.equilibria.correct(hopf.chart, hopf.u + 1e-5 * hopf.tangent, hopf.chart.weights * hopf.tangent)
        drift = 0.0
        if beside is not None and beside.u[-1] != hopf.u[-1]:
            pair = beside.spectrum[np.argmin(abs(beside.spectrum - 1j * form.frequency))]
            drift = abs(pair.real / (beside.u[-1] - hopf.u[-1])) * scales[-1]
        if (first := self.cycles.from_hopf(hopf, form, drift)) is None:
            return False
        self._leave(mark, self.cycles.at_hopf(hopf, form, first[0]), Seed(*first), 0)
        return True

    def _double(self, mark: Mark) -> bool:
        origin = self.cycles.twice(mark.node)
        if first := self.cycles.from_doubling(origin):
            self._leave(mark, origin, Seed(*first), mark.trail.doublings + 1)
        return first is not None

    def _leave(self, mark: Mark, first_row: Node, seed: Seed, doublings: int) -> None:
        if not outside(self.cycles, seed.node) and not self.atlas.holds(self.cycles, seed.node):
            trail = self.atlas.begin(self.cycles, first_row, doublings)
            trail.ends[0] = at_point(mark)
            self.atlas.grow(trail, [seed])

    def _form(self, mark: Mark) -> NormalForm:
        mark.form = mark.form or self.equilibria.normal_form(mark.node)
        return mark.form  # type: ignore[no-any-return]

    def _arrive(self, trail: Trail, stop: Stop) -> Stop:
        """A family of cycles ends where it shrinks to a Hopf point, or merges with the cycle of half its period.

        That point may lie on a branch that is not yet traced, and which thus belongs to the diagram.
        """
        if trail.problem.kind != "cycles" or not (stop is SHRINKS or stop is HALVES):
            return stop
        cycles, n, atlas, node = self.cycles, self.system.size, self.atlas, trail.nodes[-1]
        scales, signature = cycles.signature_scales(node), node.signature
        if stop is SHRINKS:
            centre, scales = np.append(signature[:n], signature[-1]), np.append(scales[:n], scales[-1])
            if not atlas.nearest("H", centre, scales, MATCH):
                state = Finder(self.system, centre[-1:]).near(centre[:n])
                if state is not None:
                    self._from_equilibrium(np.append(state, centre[-1]), scales[:n])
            if mark := atlas.nearest("H", centre, scales, MATCH):
                trail.nodes.append(cycles.at_hopf(mark.node, self._form(mark), node))
        else:
            signature = np.concatenate([signature[:-2], [signature[-2] / 2, signature[-1]]])
            near = MATCH + 2 * node.details.contrast
            if not atlas.nearest("PD", signature, scales, near):
                shorter = cycles.once(cycles.as_orbit(node), 2)
                self._from_orbit(shorter, signature[-1], "the cycle of half the period", max(trail.doublings - 1, 0))
            if mark := atlas.nearest("PD", signature, scales, near):
                trail.nodes.append(cycles.twice(mark.node))
        if mark is None:
            return stop._replace(text=f"{cycles.where(node)}, {stop.text}")
        mark.met_by.add("leaving")
        return at_point(mark)


def _unsigned(problem: Problem, node: Node) -> int:
    return sum(not abs(node.tests[k]) > 100 * node.noise[k] for k in range(problem.first_limit))


def _crowded(mark: Mark) -> bool:
    """Whether the point is too near a neighbour on its branch to be told from it in a figure."""
    value, width = mark.node.u[-1], mark.trail.problem.system.widths[0]
    return any(
        mark.node in (a, b) and abs(a.u[-1] - b.u[-1]) < CROWDED * np.clip(abs(value), 1e-2 * width, width)
        for a, b in pairwise(node for node in mark.trail.nodes if node.kind)
    )


def _turn(mark: Mark) -> tuple[int, float]:
    if mark.kind in ("BP", "H"):
        return int(mark.kind == "H"), 0.0
    return 2, float(mark.node.u[-2]) * (2 if mark.kind == "PD" else 1)


def reduced_orbit(system: System, orbit: Orbit) -> Orbit:
    names = system.reduction.model.states
    return Orbit(names, orbit.times, np.column_stack([orbit[name] for name in names]), orbit.degree)
