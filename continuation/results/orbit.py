"""One period of a limit cycle."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray


@dataclass(frozen=True, eq=False)
class Orbit:
    """A piecewise polynomial, given by its values at `times`, which run from 0 to the period.

    Each piece spans `degree + 1` consecutive times and shares its ends with its neighbours.
    """

    names: tuple[str, ...]
    times: NDArray[np.float64]
    values: NDArray[np.float64]  # (times, states)
    degree: int

    @property
    def period(self) -> float:
        return float(self.times[-1])

    def __getitem__(self, state: str) -> NDArray[np.float64]:
        return self.values[:, self.names.index(state)]

    def __call__(self, times: ArrayLike) -> NDArray[np.float64]:
        """The state at any times, with shape (times, states)."""
        wanted = np.atleast_1d(np.asarray(times, dtype=float)) % self.period
        piece = np.searchsorted(self.times[: -1 : self.degree], wanted, side="right") - 1
        rows = piece[:, None] * self.degree + np.arange(self.degree + 1)
        nodes = self.times[rows]
        lagrange = np.ones_like(nodes)
        for k in range(self.degree + 1):
            others = np.arange(self.degree + 1) != k
            lagrange[:, others] *= (wanted - nodes[:, k])[:, None] / (nodes[:, others] - nodes[:, [k]])
        return np.einsum("tk,tks->ts", lagrange, self.values[rows])

    def __repr__(self) -> str:
        return f"Orbit of {', '.join(self.names)}: period {self.period:.10g}, {len(self.times)} times"
