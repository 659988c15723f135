"""The native solver: one arclength loop, one small problem for each kind of curve, and compiled kernels."""

from continuation.solvers.task import Outcome, Task


def missing() -> None:
    """Nothing is ever missing: this solver needs no compiler."""


def solve(task: Task) -> Outcome:
    # Imported here, so that listing the solvers does not wait for Numba.
    from continuation.solvers.native.explorer import explore

    return explore(task)
