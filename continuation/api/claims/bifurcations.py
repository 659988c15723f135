"""Claims that a bifurcation is, or is not, there."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from continuation._errors import ComputationError, InputError
from continuation.api.claims.claim import Claim
from continuation.api.claims.ranges import sheet
from continuation.api.claims.subject import Evidence, Limits, require_agreement, shown
from continuation.api.comparison import Comparison
from continuation.api.diagrams import diagram
from continuation.api.matching import SAME_POINT, SOLVER_KINDS
from continuation.results import DiagramData, Point
from continuation.results.claims import Verdict
from continuation.results.comparison import Match

KINDS = {"hopf": "H", "fold": "LP", "branch_point": "BP"}
NOUNS = {"H": "Hopf point", "LP": "fold", "BP": "branch point"}
# The relative error of the algebra's values.
ALGEBRA_ERROR = 1e-28


class Found(NamedTuple):
    """A bifurcation on which the algebra and the native solver agree."""

    match: Match
    comparison: Comparison
    value: float
    digits: str
    point: Point  # the solver's

    def words(self) -> str:
        [name] = self.comparison.vary
        what = " ".join(filter(None, [self.point.criticality, NOUNS[self.match.kind]]))
        return f"a {what} at {name} = {self.value:.10g}"


def _nearest(result: DiagramData, kind: str, value: float, state: dict[str, float]) -> Point | None:
    """A solver's own version of a point."""
    [(name, (low, high))] = result.vary.items()
    near = [
        point
        for point in result.points
        if kind in SOLVER_KINDS.get(point.kind, ()) and abs(point.parameters[name] - value) < SAME_POINT * (high - low)
    ]
    wanted = np.array([value, *state.values()])
    return min(near, key=lambda p: abs(wanted - [p.parameters[name], *p.state.values()]).sum(), default=None)


def _confirmed(comparison: Comparison) -> Iterator[Found]:
    for match in comparison.matches:
        if match.agree and (exact := match.point) and exact.kind == match.kind:
            point = _nearest(comparison.diagrams["native"], match.kind, exact.value, match.state)
            if point is not None:
                yield Found(match, comparison, exact.value, exact.digits, point)


def _comparisons(claim: Claim, evidence: Evidence, limits: Limits) -> Iterator[Comparison]:
    """The equilibria connected to the start; then, if asked, any others that have a bifurcation."""
    name, model = claim.parameter, evidence.anchored(claim, limits, strict=False)
    done = [evidence.comparison(model, name, limits)]
    yield done[0]
    wider = diagram(model, {name: limits}, cycles=False, search=True)
    for point in wider.points:
        value = point.parameters[name]
        known = (_nearest(c.diagrams["native"], point.kind, value, point.state) for c in done)
        if point.kind in NOUNS and not any(old and _same(old, point) for old in known):
            # From the row furthest off, since the point itself may be singular.
            branch = wider.branches[point.branch or 0]
            inner = branch.parameters[name][1:-1]
            row = 1 + int(np.argmax(abs(inner - value))) if len(inner) else 0
            start = {state: float(column[row]) for state, column in branch.states.items()}
            there = model.with_values({name: float(branch.parameters[name][row])}, start)
            done.append(evidence.comparison(there, name, limits))
            yield done[-1]


def _same(point: Point, other: Point) -> bool:
    here, there = (np.array([*p.state.values()]) for p in (point, other))
    return bool(np.allclose(here, there, rtol=SAME_POINT, atol=1e-9 * abs(here).max()))


def _as_claimed(claim: Claim, found: Found) -> bool:
    return claim.number is None or claim.number.admits(found.digits, ALGEBRA_ERROR * abs(found.value))


def _search(claim: Claim, evidence: Evidence, kind: str) -> tuple[Found | None, list[Found], Limits]:
    """The point of this kind that is nearest the claim, all the points met on the way, and the range searched."""
    met: list[Found] = []
    for limits in claim.searches():
        met, comparisons = [], []
        target = float(claim.number) if claim.number else claim.model.parameters[claim.parameter]
        for comparison in _comparisons(claim, evidence, limits):
            comparisons.append(comparison)
            met = sorted([*met, *_confirmed(comparison)], key=lambda found: abs(found.value - target))
            best = next((found for found in met if found.match.kind == kind), None)
            if best and _as_claimed(claim, best):
                return best, met, limits
        for comparison in comparisons:
            require_agreement(comparison)
            _require_plain(comparison, kind, met)
        if best:
            break
    return best, met, limits


def _require_plain(comparison: Comparison, kind: str, met: list[Found]) -> None:
    """A point on the very end of the range, or a pair that only touches the axis, is neither there nor absent."""
    [name] = comparison.vary
    values = [m.analytic for m in comparison.matches if m.kind == kind and not any(m is f.match for f in met)]
    values += [point.value for point in comparison.rejected if kind == "H" and point.kind == "touch"]
    if values:
        raise ComputationError(f"There is a borderline case at {name} = {values[0]:.10g}: try another range")


def _numeric(found: Found, evidence: Evidence) -> dict[str, float | None]:
    numeric, [(name, (low, high))] = dict(found.match.numeric), found.comparison.vary.items()
    for solver in evidence.others:
        try:
            result = diagram(found.comparison.model, {name: (low, high)}, solver=solver, cycles=False)
        except (ComputationError, InputError):  # the verdict does not rest on it
            numeric[solver] = None
        else:
            point = _nearest(result, found.match.kind, found.value, found.match.state)
            numeric[solver] = point and point.parameters[name]
    return numeric


def _verdict(claim: Claim, evidence: Evidence, holds: bool, found: Found) -> Verdict:
    finding = f"There is {found.words()}, {shown(found.match.state)}"
    return claim.judged(holds, found.value, finding, numeric=_numeric(found, evidence), point=found.point)


def _none(claim: Claim, kind: str, met: list[Found], limits: Limits) -> str:
    others = " and ".join(dict.fromkeys(found.words() for found in sorted(met, key=lambda found: found.value)))
    nothing = f"Found no {NOUNS[kind]} for {claim.parameter} from {limits[0]:.10g} to {limits[1]:.10g}"
    return f"{nothing}, only {others}" if others else nothing


def presence(claim: Claim, evidence: Evidence) -> Verdict:
    best, met, limits = _search(claim, evidence, kind := KINDS[claim.kind])
    if best:
        return _verdict(claim, evidence, _as_claimed(claim, best), best)
    more = {"numeric": _numeric(met[0], evidence), "point": met[0].point} if met else {}
    return claim.judged(False, met[0].words() if met else f"no {NOUNS[kind]}", _none(claim, kind, met, limits), **more)


def absence(claim: Claim, evidence: Evidence) -> Verdict:
    best, met, limits = _search(claim, evidence, "H")
    if best:
        return _verdict(claim, evidence, False, best)
    return claim.judged(True, "no Hopf point", _none(claim, "H", met, limits))


def side(claim: Claim, evidence: Evidence) -> Verdict:
    """Stability on one side of the Hopf point, wherever that turns out to be."""
    hopf = _search(claim, evidence, "H")[0]
    if hopf is None:
        raise ComputationError("Found no Hopf point to have sides")
    require_agreement(hopf.comparison)
    stretches = sheet(hopf.comparison.diagrams["native"], hopf.point.parameters, hopf.point.state).stretches
    value = hopf.point.parameters[claim.parameter]
    words = {
        "below": next((s.stability for s in stretches if s.low < value <= s.high), None),
        "above": next((s.stability for s in stretches if s.low <= value < s.high), None),
    }
    if words[claim.side] not in ("stable", "unstable"):
        raise ComputationError(f"The eigenvalues do not settle stability {claim.side} {hopf.words()}")
    computed = ", ".join(f"{word} {where}" for where, word in words.items() if word)
    return claim.judged(words[claim.side] == claim.kind, computed, f"At {hopf.words()}: {computed}")
