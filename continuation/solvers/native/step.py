"""One step along a curve, and the points that lie within it."""

import math
from bisect import insort
from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

from continuation.model.field import Array
from continuation.solvers.native.kernels.curve import cubic_through, point_on, to_unit_speed
from continuation.solvers.native.problem import Node, Problem, axis, straight

ITERATIONS = 60
# A zero must be this much smaller than the values that bracket it, or it is a pole or a jump.
TRUE_ZERO = 1e-3
# A point is accepted once a finer mesh moves its parameters by less than this, relatively.
MESH_AGREEMENT = 1e-8


class Lost(Exception):
    """The curve could not be solved within a step, which therefore may have left it."""


class Base(NamedTuple):
    """Where a step starts: a node, the chart of the step, and the node's jet and normal in that chart."""

    node: Node
    chart: Any
    jet: Array
    normal: Array


class Sample(NamedTuple):
    s: float  # the distance from the base, along its normal
    u: Array
    tangent: Array
    node: Node


class Found(NamedTuple):
    s: float
    node: Node
    stopped_by: int | None = None


def zero_of(points: list[tuple[float, float]], low: float, high: float) -> float | None:
    """Inverse interpolation through (s, value) pairs, nearest to zero first, of the highest order that stays inside."""
    for count in range(min(len(points), 4), 1, -1):
        used = points[:count]
        if len({value for _, value in used}) == count:
            origin = used[0][0]
            s = origin + sum(
                (s - origin) * math.prod(v / (v - value) for _, v in used if v != value) for s, value in used
            )
            if low <= s <= high:
                return s
    return None


def land(problem: Problem, chart: Any, jet: Array, low: float, high: float, index: int, value: float) -> Node | None:
    """The solution at which one unknown has exactly this value. The jet passes it between `low` and `high`."""
    c0, c1, c2, c3 = jet[:, index].tolist()
    rising = c0 + low * (c1 + low * (c2 + low * c3)) < value
    for _ in range(30):
        s = (low + high) / 2
        low, high = (s, high) if (c0 + s * (c1 + s * (c2 + s * c3)) < value) == rising else (low, s)
    guess = point_on(jet, s)
    guess[index] = value
    node = problem.correct(chart, guess, axis(len(guess), index, 1 if rising else -1))
    if node is not None:
        node.u[index] = value
    return node


class Step:
    """The curve between a base and the next node. Every solution computed on the way is kept as a sample."""

    def __init__(self, problem: Problem, base: Base, end: Node, length: float, lenient: bool) -> None:
        """A `lenient` step is too short to retry: a zero that cannot be located only makes it `doubtful`."""
        self.lenient, self.doubtful = lenient, False
        self.problem, self.chart, self.normal, self.length = problem, base.chart, base.normal, length
        self.samples = [
            Sample(0.0, base.jet[0].copy(), base.jet[1].copy(), base.node),
            Sample(length, end.u, end.tangent, end),
        ]

    def position(self, node: Node) -> float:
        """The distance from the base of a node in this step's chart."""
        return float(self.normal @ (node.u - self.samples[0].u))

    def _cubic(self, left: Sample, right: Sample) -> Array:
        return cubic_through(left.u, left.tangent, right.u, right.tangent, self.normal)

    def _solve(self, s: float, left: Sample, right: Sample) -> Sample:
        node = self.problem.correct(self.chart, point_on(self._cubic(left, right), s - right.s), self.normal)
        if node is None or node.moved > 0.2 * max(self.length, self.problem.clearance):
            raise Lost
        return Sample(s, node.u, node.tangent, node)

    def _keep(self, sample: Sample) -> None:
        insort(self.samples, sample, key=lambda kept: kept.s)

    def _estimate(self, value: Callable[[Node], float], left: Sample, right: Sample) -> float:
        points = [(x.s, value(x.node)) for x in self.samples]
        points = sorted((p for p in points if math.isfinite(p[1])), key=lambda p: max(left.s - p[0], p[0] - right.s))
        s = zero_of(sorted(points[:4], key=lambda p: abs(p[1])), left.s, right.s)
        return (zero_of(points[:2], left.s, right.s) or (left.s + right.s) / 2) if s is None else s

    def root(self, value: Callable[[Node], float], left: Sample, right: Sample) -> Sample | None:
        """The zero of `value` between two samples, or None if it jumps across zero there."""
        size, precision = abs(value(left.node)) + abs(value(right.node)), self.problem.precision
        for sample in [x for x in self.samples if left.s < x.s < right.s]:
            if left.s < sample.s < right.s:
                left, right = (sample, right) if value(sample.node) * value(left.node) > 0 else (left, sample)
        slow = 0
        for _ in range(ITERATIONS):
            best = min(left, right, key=lambda x: abs(value(x.node)))
            s, residual = self._estimate(value, left, right), abs(value(best.node))
            if (abs(s - best.s) < precision and residual < 1e-5 * min(size, 1.0)) or right.s - left.s < 1e-14:
                break
            try:
                new = self._solve((left.s + right.s) / 2 if slow > 1 else s, left, right)
            except Lost:
                if abs(s - best.s) > self.problem.steering_floor:
                    raise
                break
            self._keep(new)
            slow = 0 if abs(value(new.node)) < 0.3 * residual or slow > 1 else slow + 1
            left, right = (new, right) if value(new.node) * value(left.node) > 0 else (left, new)
            if slow and residual < 1e-9 * size:  # the rest is rounding error
                break
        best = min(left, right, key=lambda x: abs(value(x.node)))
        return (
            best
            if abs(value(best.node)) <= TRUE_ZERO * size or abs(s - best.s) < precision < right.s - left.s
            else None
        )

    def _crossing(self, test: int, left: Sample, right: Sample) -> tuple[Sample, Sample, Sample]:
        """A zero at which curves cross, interpolated from samples that keep their distance; and the nearest two."""
        problem = self.problem
        gap = min(problem.clearance, max(self.length / 4, problem.clearance / 10))
        outer = (left, right)

        def value(node: Node) -> float:
            return node.tests[test]

        sign = math.copysign(1, value(left.node))
        for attempt in range(ITERATIONS):
            s = self._estimate(value, left, right) if attempt % 3 < 2 else (left.s + right.s) / 2
            try:
                before, after = self._solve(s - gap, *outer), self._solve(s + gap, *outer)
            except Lost:  # one of them may have hit the crossing itself
                before, after = self._solve(s - 1.6 * gap, *outer), self._solve(s + 1.6 * gap, *outer)
            low, high = sign * value(before.node), sign * value(after.node)
            if low > 0 > high and 0.3 < -low / high < 3:
                break
            for sample in (before, after):
                if left.s < sample.s < right.s:
                    self._keep(sample)
                    left, right = (sample, right) if sign * value(sample.node) > 0 else (left, sample)
            if right.s - left.s < gap / 10:
                break
        if not low > 0 > high:
            raise Lost
        ring = [before, after, self._solve(s - 2 * gap, *outer), self._solve(s + 2 * gap, *outer)]
        s = zero_of([(x.s, value(x.node)) for x in ring], before.s, after.s) or s
        self.samples = [x for x in self.samples if not before.s <= x.s <= after.s or x.s in (0.0, self.length)]
        for sample in (before, after):
            if 0 < sample.s < self.length:
                self._keep(sample)
        jet, offset = self._cubic(before, after), s - after.s
        tangent = jet[1] + offset * (2 * jet[2] + 3 * offset * jet[3])
        node = problem.node_at(self.chart, point_on(jet, offset), tangent / math.sqrt(self.chart.weights @ tangent**2))
        if node is None:  # the curves only come close, and the step has jumped from one to the other
            raise Lost
        return before, Sample(s, node.u, node.tangent, node), after

    def _brackets(self, test: int) -> list[tuple[Sample, Sample]]:
        signed = [x for x in self.samples if abs(x.node.tests[test]) > x.node.noise[test]]
        return [(a, b) for a, b in pairwise(signed) if a.node.tests[test] * b.node.tests[test] < 0]

    def search(self, signs: list[int], bound: int | None) -> tuple[list[Node], int | None]:
        """The nodes that this step adds, special points included, and the test that stops the curve, if one does.

        `signs` are the tests' last known signs, and `bound` is the test of the bound on which the step has landed.
        """
        first, last = self.samples
        found: list[Found] = []
        if bound is not None or any(sign * value <= 0 for sign, value in zip(signs, last.node.tests, strict=True)):
            found = self._inside()
            found += self._at_the_ends(signs, bound, found)
        if bound is not None:
            found.append(Found(self.length, self._polished(bound, last), bound))
        nodes, reached = [], -math.inf
        for s, node, stopped_by in sorted(found, key=lambda item: (item.s, item.stopped_by is not None)):
            if node is not first.node and (s > reached or node.kind):
                nodes.append(node)
            if stopped_by is not None:
                self.samples = [x for x in self.samples if x.s < s] + [Sample(s, node.u, node.tangent, node)]
                return nodes, stopped_by
            reached = s
        self.samples = [
            first,
            *(
                Sample(s, n.u, n.tangent, n)
                for s, n, _ in sorted(found, key=lambda f: f.s)
                if n.chart is self.chart and not n.kind
            ),
            last,
        ]
        return [*nodes, last.node], None

    def _inside(self) -> list[Found]:
        problem, found = self.problem, []
        settled: list[list[float]] = [[] for _ in problem.events]  # where each test's zeros are accounted for
        crossings: list[tuple[Sample, Sample, Sample]] = []
        # Crossings first, because other tests vanish there too; then ends, because nothing beyond them counts.
        order = sorted(
            range(len(settled)), key=lambda k: (not problem.events[k].singular, problem.events[k].stop is None)
        )
        horizon = math.inf
        for _ in range(ITERATIONS + 4 * len(order)):
            pending = (
                (test, a, b)
                for test in order
                for a, b in self._brackets(test)
                if a.s < horizon
                and not any(a.s <= s <= b.s for s in settled[test])
                and problem.locates(test, a.node, b.node)
            )
            if (item := next(pending, None)) is None:
                return found
            test, a, b = item
            event = problem.events[test]
            settled[test].append((a.s + b.s) / 2)
            within = next((c for c in crossings if c[0].s <= a.s and b.s <= c[2].s), None)
            if within and (event.absorbed or event.stop or problem.is_singular(test, a.node, b.node)):
                centre = within[1]
                if event.stop:
                    found.append(Found(centre.s, centre.node, test))
                    horizon = centre.s
                if event.stop or event.singular or problem.classify(test, centre.node) not in ("H", "PD", "NS"):
                    continue
            try:
                if problem.is_singular(test, a.node, b.node):
                    crossings.append(self._crossing(test, a, b))
                    root: Sample | None = crossings[-1][1]
                    found += [Found(x.s, x.node) for x in crossings[-1][::2] if 0 < x.s < self.length]
                elif event.fixes:
                    root = self._landing(event.fixes, a, b)
                else:
                    root = self.root(lambda node, test=test: node.tests[test], a, b)  # type: ignore[misc]
            except Lost:
                if not self.lenient:
                    raise
                root, self.doubtful = (a, False) if event.stop else (None, True)
            if root is None:
                continue
            settled[test][-1] = min(max(root.s, a.s), b.s)
            kind = problem.classify(test, root.node)
            twin = any(f.node.kind == kind and abs(f.s - root.s) < 1e3 * problem.precision + 1e-9 for f in found)
            if event.stop or (kind and not twin and root.s <= horizon):
                node = root.node if crossings and root is crossings[-1][1] else self._polished(test, root)
                found.append(Found(root.s, node.marked(kind), test if event.stop else None))
            if event.stop:
                horizon = min(horizon, root.s)
        raise Lost

    def _landing(self, fixes: tuple[int, float], a: Sample, b: Sample) -> Sample:
        node = land(self.problem, self.chart, self._cubic(a, b), a.s - b.s, 0.0, *fixes)
        if node is None:
            raise Lost
        landed = Sample(self.position(node), node.u, node.tangent, node)
        self._keep(landed)
        return landed

    def _at_the_ends(self, signs: list[int], bound: int | None, inside: list[Found]) -> list[Found]:
        """Zeros that no bracket shows, because the test is too small to have a sign at the base or on the bound."""
        problem, first, last, found = self.problem, self.samples[0], self.samples[-1], []
        for test, event in enumerate(problem.events):
            signed = [x for x in self.samples if abs(x.node.tests[test]) > x.node.noise[test]]
            if not signed or (event.singular and signs[test] and bound is None):
                continue
            if signed[0] is not first and signs[test] * signed[0].node.tests[test] <= 0:
                clear, sample = signed[0].node, first
                # With no earlier sign the curve starts here, and only a test that leaves zero briskly has crossed it.
                if not signs[test] and abs(clear.tests[test]) < 1e4 * clear.noise[test]:
                    continue
            elif bound is not None and signed[-1] is not last and not event.stop:
                clear, sample = signed[-1].node, last
                if abs(clear.tests[test]) < 1e4 * clear.noise[test]:
                    continue
            else:
                continue
            if event.stop:
                found.append(
                    Found(0.0, first.node.marked(event.kind) if event.kind and signs[test] else first.node, test)
                )
            elif math.isfinite(sample.node.noise[test]) and problem.locates(test, sample.node, clear):
                kind = problem.classify(test, sample.node)
                if kind and not any(f.node.kind == kind and f.s == sample.s for f in inside + found):
                    found.append(Found(sample.s, sample.node.marked(kind)))
        return found

    def _polished(self, test: int, root: Sample) -> Node:
        """The same point on ever finer meshes, until two agree."""
        problem, node, fixes = self.problem, root.node, self.problem.events[test].fixes
        count = len(problem.system.names)
        others = [x for x in self.samples if abs(x.s - root.s) > 1e-6] or self.samples
        other = min(others, key=lambda x: abs(x.s - root.s))
        slope = (
            (other.node.tests[test] - node.tests[test])
            / ((other.s - root.s) or 1.0)
            * float(self.normal @ root.tangent)
        )
        for _ in range(4):
            if (finer := problem.finer(node, straight(node))) is None:
                break
            chart, jet = finer
            normal = to_unit_speed(jet, chart.weights)
            if fixes:
                better = problem.correct(chart, jet[0], axis(len(normal), fixes[0], jet[1, fixes[0]]))
            else:
                better = _secant(problem, chart, jet, normal, test, slope)
            if better is None:
                break
            if fixes:
                better.u[fixes[0]] = fixes[1]
            scales = abs(node.u[-count:]) + 1e-3 * problem.system.widths
            agreed = (abs(better.u[-count:] - node.u[-count:]) < MESH_AGREEMENT * scales).all()
            agreed, node = agreed and problem.distance(better, node.signature) < 1e2 * MESH_AGREEMENT, better
            if agreed:
                break
        return node


def _secant(problem: Problem, chart: Any, jet: Array, normal: Array, test: int, slope: float) -> Node | None:
    """The zero of a test near the start of the jet, given roughly its slope."""
    s, node = 0.0, problem.correct(chart, jet[0], normal)
    for _ in range(6):
        if node is None or not slope:
            return None
        move = -node.tests[test] / slope
        if abs(move) < problem.precision or abs(node.tests[test]) < node.noise[test] / 10:
            return node
        if abs(s + move) > problem.max_step / 4:
            return None
        s, old = s + move, node
        node = problem.correct(chart, old.u + move * old.tangent, normal)
        slope = (node.tests[test] - old.tests[test]) / move if node else 0.0
    return None
