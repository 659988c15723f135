"""Solutions at an exact parameter value, from a finished diagram: found by going on from a neighbouring row."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from continuation._errors import ComputationError
from continuation.model.conservation import Reduction
from continuation.results import Branch, Point
from continuation.solvers.native.arclength import follow
from continuation.solvers.native.cycles import Cycles
from continuation.solvers.native.equilibria import Equilibria
from continuation.solvers.native.explorer import reduced_orbit
from continuation.solvers.native.problem import Node, Problem
from continuation.solvers.native.records import point
from continuation.solvers.start import Finder
from continuation.solvers.system import System

# A neighbouring row is one step away. A curve that takes many more has gone astray.
MAX_STEPS = 200


def solutions_at(
    reduction: Reduction, name: str, limits: tuple[float, float], branches: Sequence[Branch], value: float
) -> list[Point]:
    points: list[Point] = []
    seen: list[Node] = []
    for index, branch in enumerate(branches):
        if branch.kind not in ("equilibria", "cycles"):
            continue
        held = {other: float(column[0]) for other, column in branch.parameters.items() if other != name}
        system = System(replace(reduction, model=reduction.model.with_values(held)), {name: limits})
        problem = Equilibria(system) if branch.kind == "equilibria" else Cycles(system)
        offsets = branch.parameters[name] - value
        for row in np.flatnonzero((offsets[:-1] * offsets[1:] <= 0) & (offsets[:-1] != offsets[1:])):
            if any(offsets[k] == 0 and _is_point(branch, k) for k in (row, row + 1)):
                continue
            node = next(_between(problem, branch, int(row), value), None)
            if node is None:
                raise ComputationError(
                    f"Could not solve for the {branch.kind} of branch {index + 1} at {name} = {value:.10g}."
                )
            if all(
                len(old.signature) != len(node.signature) or problem.distance(node, old.signature) > problem.resolution
                for old in seen
            ):
                seen.append(node)
                points.append(point(problem, node.marked(None), held, index))
    return points


def _is_point(branch: Branch, row: int) -> bool:
    """Whether a row of cycles is the Hopf point that they grow from."""
    return branch.orbits is not None and not np.ptp(branch.orbits[row].values, axis=0).any()


def _between(problem: Problem, branch: Branch, row: int, value: float) -> Iterator[Node]:
    """The solution between a row and the next, from whichever of the two is regular enough to go on from."""
    parameter = branch.parameters[problem.system.names[0]]
    for origin, target in sorted([(row, row + 1), (row + 1, row)], key=lambda pair: abs(parameter[pair[0]] - value)):
        width = float(problem.system.widths[0])
        problem.confine(*((value - 2 * width, value) if parameter[origin] < value else (value, value + 2 * width)))
        start = _node(problem, branch, origin)
        if start is None:
            continue
        if parameter[origin] == value:
            yield start
        # At a fold both ways lead to the value. The right one heads for the other row.
        heading = start.tangent[-1] * (value - parameter[origin])
        if abs(problem.slope(start)) < 1e-4:
            heading = _approach(problem, branch, start, origin, target)
        start = start if heading > 0 else problem.turned(start)
        nodes = [node for advance in islice(follow(problem, start), MAX_STEPS) for node in advance.nodes]
        if nodes and nodes[-1].u[-1] == value:
            yield nodes[-1]


def _row(problem: Problem, branch: Branch, row: int) -> np.ndarray:
    return np.array([branch.states[name][row] for name in problem.system.reduction.model.states])


def _node(problem: Problem, branch: Branch, row: int) -> Node | None:
    system = problem.system
    parameter = branch.parameters[system.names[0]][row : row + 1]
    sizes = np.array([abs(branch.states[name]).max() for name in system.reduction.model.states])
    scales = Finder(system, parameter).scales_at(np.maximum(abs(_row(problem, branch, row)), 0.1 * sizes))
    if isinstance(problem, Cycles):
        assert branch.orbits is not None
        if _is_point(branch, row) or (row in (0, len(branch) - 1) and branch.ends[row > 0].reason == "point"):
            return None
        node = problem.from_orbit(reduced_orbit(system, branch.orbits[row]), float(parameter[0]), scales)
    else:
        assert isinstance(problem, Equilibria)
        u = np.append(_row(problem, branch, row), parameter)
        node = problem.start(problem.chart_at(u, scales), u)
    return node


def _approach(problem: Problem, branch: Branch, start: Node, origin: int, target: int) -> float:
    """Positive if the node's tangent heads from one row towards the other."""
    n, scales = problem.system.size, start.chart.scales
    chord = (_row(problem, branch, target) - _row(problem, branch, origin)) / scales[:n] ** 2
    if not isinstance(problem, Cycles):
        return float(chord @ start.tangent[:n])
    assert branch.orbits is not None
    here, there = (reduced_orbit(problem.system, branch.orbits[k]) for k in (origin, target))
    shares = problem.as_orbit(start).times / problem.period(start)
    chord = np.append(
        (there(shares * there.period) - here(shares * here.period)).ravel(), [there.period - here.period, 0]
    )
    return float(start.chart.weights @ (chord * start.tangent))
