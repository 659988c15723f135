"""Bifurcation diagrams."""

from collections.abc import Mapping
from typing import Any

from continuation import solvers
from continuation._errors import InputError
from continuation.api.arguments import ModelSource, as_model, checked_ranges, whole_number
from continuation.api.output import DiagramOutput
from continuation.model import Model
from continuation.model.conservation import reduce
from continuation.results import Point
from continuation.results.files import PathLike
from continuation.solvers.task import Task


class Diagram(DiagramOutput):
    """Branches and their special points."""


def diagram(
    model: ModelSource,
    vary: Mapping[str, tuple[float, float]],
    *,
    solver: str = "native",
    cycles: bool = True,
    search: bool = False,
    from_simulation: bool = False,
    doublings: int = 3,
    max_steps: int = 2000,
    start: Point | None = None,
    solver_options: Mapping[str, Any] | None = None,
) -> Diagram:
    """The connected diagram through the model's initial state, over the range of one parameter or two."""
    loaded = as_model(model, autonomous=True)
    if start is not None:
        loaded = loaded.with_values(start.parameters, start.state)
    ranges = checked_ranges(loaded, vary)
    settings: dict[str, Any] = {
        "cycles": bool(cycles),
        "search": bool(search),
        "from_simulation": bool(from_simulation),
        "doublings": whole_number("doublings", doublings, 0),
        "max_steps": whole_number("max_steps", max_steps, 1),
    }
    reduction = reduce(loaded, list(ranges))
    options = dict(solver_options or {})
    outcome = solvers.solve(solver, Task(reduction=reduction, vary=ranges, start=start, options=options, **settings))
    return Diagram(
        model=loaded,
        vary=ranges,
        solver=solver,
        settings={**settings, "solver_options": options},
        branches=tuple(outcome.branches),
        points=tuple(outcome.points),
        notes=(*reduction.notes, *outcome.notes),
    )


def read(path: PathLike) -> Diagram:
    """The diagram that `Diagram.save` or `--out` wrote, whole. Reading it runs no code from the file."""
    from continuation.results import archive

    fields = archive.read(path)
    try:
        model = Model.from_dict(fields.pop("model"))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return Diagram(model=model, **fields)
