"""The algebra's points beside those of the solvers."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from continuation.results.analytic import AnalyticPoint, Curve
from continuation.results.diagram import ModelLike


@dataclass(frozen=True, kw_only=True)
class Match:
    """One special point, as each side has it. None stands where a side has not found it."""

    kind: str  # H, LP or BP
    point: AnalyticPoint | None
    numeric: dict[str, float | None]  # the parameter's value by each solver that did not fail
    state: dict[str, float]
    agree: bool

    @property
    def analytic(self) -> float | None:
        return None if self.point is None else self.point.value

    @property
    def enclosure(self) -> tuple[str, str] | None:
        return None if self.point is None else self.point.enclosure

    @property
    def period(self) -> float | None:
        return None if self.point is None else self.point.period

    @property
    def difference(self) -> dict[str, float | None]:
        """Each solver's value less the algebra's."""
        exact = self.analytic
        return {name: None if exact is None or value is None else value - exact for name, value in self.numeric.items()}


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class ComparisonData:
    model: ModelLike
    vary: dict[str, tuple[float, float]]
    matches: tuple[Match, ...]  # by rising value
    diagrams: Mapping[str, Any]  # the Diagram of equilibria by each solver that did not fail
    failures: dict[str, str]  # why each other solver failed
    unchecked: tuple[str, ...]  # sentences on equilibria that the algebra did not cover
    rejected: tuple[AnalyticPoint, ...]  # zeros that are no bifurcation, such as neutral saddles
    elsewhere: tuple[AnalyticPoint, ...]  # on equilibria that are not connected to the solvers'
    curves: tuple[Curve, ...]
    order: int  # of the Hurwitz determinant
    notes: tuple[str, ...]

    @property
    def agree(self) -> bool:
        """Whether every solver ran, on equilibria that the algebra covered, and found just the algebra's points."""
        return bool(self.diagrams) and not self.failures and not self.unchecked and all(m.agree for m in self.matches)

    @property
    def hopf(self) -> tuple[Match, ...]:
        return self._of("H")

    @property
    def folds(self) -> tuple[Match, ...]:
        return self._of("LP")

    @property
    def branch_points(self) -> tuple[Match, ...]:
        return self._of("BP")

    def _of(self, kind: str) -> tuple[Match, ...]:
        return tuple(match for match in self.matches if match.kind == kind)
