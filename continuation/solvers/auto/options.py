"""An expert's options, checked."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

from continuation._errors import InputError, unknown

TIME_LIMIT = 120.0  # seconds; an ordinary diagram takes a few
RUNS = ("equilibria", "cycles", "curves")
# The constants that tune a run. The others say what is computed, and reading the results depends on them.
REAL = ("DS", "DSMIN", "DSMAX", "EPSL", "EPSU", "EPSS")
WHOLE = {
    "NTST": (2, 9999),
    "NCOL": (2, 7),
    "IAD": (0, 9999),
    "IADS": (1, 9999),
    "ITMX": (1, 9999),
    "ITNW": (1, 9999),
    "NWTN": (1, 9999),
    "IID": (0, 5),
}


@dataclass(frozen=True)
class Options:
    time_limit: float
    keep: Path | None
    constants: dict[str, dict[str, float]]  # for each of RUNS


def checked_options(given: Mapping[str, Any]) -> Options:
    others = ("time_limit", "keep", *RUNS)
    shared = _constants({name: value for name, value in given.items() if name not in others}, others)
    keep = given.get("keep")
    if keep is not None and not (isinstance(keep, str | os.PathLike) and str(keep)):
        raise InputError(f"AUTO's option keep must name a folder, not {keep!r}.")
    for run in RUNS:
        if not isinstance(given.get(run, {}), Mapping):
            raise InputError(f"AUTO's option {run} must be a table of constants, such as {{'DSMAX': 0.01}}.")
    return Options(
        time_limit=_positive("time_limit", given.get("time_limit", TIME_LIMIT)),
        keep=Path(keep).expanduser().absolute() if keep else None,
        constants={run: shared | _constants(given.get(run, {})) for run in RUNS},
    )


def _constants(given: Mapping[str, Any], others: tuple[str, ...] = ()) -> dict[str, float]:
    constants: dict[str, float] = {}
    for name, value in given.items():
        if name in REAL:
            constants[name] = _positive(name, value)
        elif name in WHOLE:
            low, high = WHOLE[name]
            if not isinstance(value, Real) or value not in range(low, high + 1):
                raise InputError(f"AUTO's {name} must be a whole number from {low} to {high}, not {value!r}.")
            constants[name] = int(float(value))
        else:
            choices = [*others, *REAL, *WHOLE]
            message = unknown("option of the solver auto", str(name), choices)
            raise InputError(
                message
                if message.endswith("?") or "Choose" in message
                else f"{message} Choose from {', '.join(choices)}."
            )
    return constants


def _positive(name: str, value: Any) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"AUTO's {name} must be a positive number, not {value!r}.")
    return float(value)
