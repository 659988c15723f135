"""What every solver is asked, and what it answers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from continuation.model.conservation import Reduction
from continuation.results import Branch, Point


@dataclass(frozen=True, kw_only=True)
class Task:
    """A checked request. Solvers work on `reduction.model`, and give states back through `reduction.lift`."""

    reduction: Reduction
    vary: Mapping[str, tuple[float, float]]  # one parameter or two
    cycles: bool = True
    search: bool = False
    from_simulation: bool = False
    doublings: int = 3
    max_steps: int = 2000  # in one direction of one branch
    start: Point | None = None  # go on from here; the model already holds this point's parameters and state
    options: Mapping[str, Any] = field(default_factory=dict)  # an expert's, for one solver


@dataclass
class Outcome:
    branches: list[Branch] = field(default_factory=list)
    points: list[Point] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
