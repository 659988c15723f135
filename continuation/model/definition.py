"""The one immutable, symbolic description of a model."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from types import MappingProxyType
from typing import Any

import symengine as se

from continuation._errors import InputError, unknown

# No formula can spell this name, so a user's own `t` never collides with it.
TIME = se.Symbol("<time>")


@dataclass(frozen=True, kw_only=True)
class Model:
    """The system x' = f(x, p).

    Formulas are SymEngine expressions over `Symbol(name)`, with the user's own names and helper functions expanded.
    Their numbers are exact rationals. What is not smooth is a `Piecewise`, or holds a `floor`.
    """

    name: str
    equations: Mapping[str, Any]
    parameters: Mapping[str, float]
    initial: Mapping[str, float]
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # of states or parameters; may be infinite
    auxiliaries: Mapping[str, Any] = field(default_factory=dict)
    description: str = ""

    def __post_init__(self) -> None:
        for table in ("equations", "parameters", "initial", "bounds", "auxiliaries"):
            object.__setattr__(self, table, MappingProxyType(dict(getattr(self, table))))

    @property
    def states(self) -> tuple[str, ...]:
        return tuple(self.equations)

    @cached_property
    def autonomous(self) -> bool:
        return not any(TIME in formula.free_symbols for formula in self.equations.values())

    def with_values(
        self, parameters: Mapping[str, float] | None = None, initial: Mapping[str, float] | None = None
    ) -> "Model":
        """The same model with other parameter values or another initial state."""
        return replace(
            self,
            parameters=self._updated(self.parameters, parameters or {}, "parameter"),
            initial=self._updated(self.initial, initial or {}, "state"),
        )

    def _updated(self, old: Mapping[str, float], new: Mapping[str, float], what: str) -> dict[str, float]:
        for name, value in new.items():
            if name not in old:
                raise InputError(f"{self.name}: {unknown(what, name, old)}")
            if not math.isfinite(value):
                raise InputError(f"{self.name}: {what} {name} must be a finite number, not {value}.")
        return {**old, **{name: float(value) for name, value in new.items()}}
