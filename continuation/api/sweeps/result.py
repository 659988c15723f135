"""The result of a sweep, gathered from its journal."""

import sys
from array import array
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from continuation._errors import InputError, unknown
from continuation.api.sweeps.sets import Sets
from continuation.api.sweeps.worker import Record
from continuation.model import Model
from continuation.results import sweep
from continuation.results.files import PathLike, write_atomically
from continuation.views import sweep_text, tables

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Sweep(sweep.SweepData):
    """`points` and `sets` are the columns of points.csv and sets.csv, each by name, as arrays."""

    def plot(self, ax: "Axes | None" = None, *, kind: str | None = None) -> "Axes":
        """The points against one swept parameter, a heat map over two, or else a histogram.

        `kind` chooses one kind of point. By default a heat map shows the Hopf points.
        """
        from continuation.views import style, sweep_figure

        return sweep_figure.draw(self, style.axes(ax), kind)

    def to_pandas(self, table: str = "points") -> Any:
        """A data frame of the `points` or of the `sets`."""
        return tables.data_frame(*self._table(table))

    def to_csv(self, path: PathLike, table: str = "points") -> Path:
        """Write one of the tables of `to_pandas`, without need of pandas."""
        return write_atomically(path, tables.csv_text(*self._table(table)))

    def _table(self, name: str) -> tables.Table:
        choices = {"points": self.points, "sets": self.sets}
        if name not in choices:
            raise InputError(unknown("table", str(name), choices))
        return list(choices[name]), zip(*choices[name].values(), strict=True)

    def __repr__(self) -> str:
        return sweep_text.summary(self)


def gathered(model: Model, vary: dict[str, tuple[float, float]], sets: Sets, records: Iterable[Record]) -> Sweep:
    # Packed numbers and shared strings: rows of Python objects would take ten times the memory.
    numbers, counts, kinds, criticalities, statuses, reasons = array("d"), array("q"), [], [], [], []
    for record in records:
        counts.append(len(record["points"]))
        statuses.append(sys.intern(record["status"]))
        reasons.append(sys.intern(record["reason"]))
        for kind, *values, criticality in record["points"]:
            kinds.append(sys.intern(kind))
            numbers.extend(np.nan if value is None else value for value in values)
            criticalities.append(sys.intern(criticality or ""))
    every = np.arange(len(counts))
    owners, kind_column = np.repeat(every, counts), np.array(kinds, dtype=object)
    hopf = np.bincount(owners[kind_column == "H"], minlength=len(every))
    point_names = tables.header(sweep.POINTS_LEAD, [*sets.names, *vary, *model.states], sweep.POINTS_FOLLOW)
    measured = np.array(numbers).reshape(len(owners), len(model.states) + 3).T
    points = [owners, kind_column, *sets.values[owners].T, *measured, np.array(criticalities, dtype=object)]
    outcomes = [
        every,
        *sets.values.T,
        np.array(statuses, dtype=object),
        np.array(counts),
        hopf,
        np.array(reasons, object),
    ]
    return Sweep(
        name=model.name,
        vary=vary,
        over=sets.names,
        shape=sets.shape,
        points=dict(zip(point_names, points, strict=True)),
        sets=dict(zip(tables.header(sweep.SETS_LEAD, sets.names, sweep.SETS_FOLLOW), outcomes, strict=True)),
    )
