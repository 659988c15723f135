"""Linear conservation laws, which make the Jacobian singular everywhere, and their removal."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from itertools import permutations, product
from typing import Any

import numpy as np
import symengine as se
from scipy.linalg import lapack, qr, solve_triangular

from continuation.model.definition import Model
from continuation.model.field import Array, compile_field

# A law holds if the rates cancel to this share of their sizes. A slower leak than this counts as none.
CANCELS = 1e-11
# Laws are sought at this many states, spread round the initial one.
SAMPLES = 4
# Only so many laws are recombined for the notes.
READABLE = 30

Law = dict[int, Fraction]  # each state's coefficient


@dataclass(frozen=True, eq=False)
class Reduction:
    """`model` is `full` without one state for each law. The full state is `matrix @ state + offset`."""

    full: Model
    model: Model
    matrix: Array
    offset: Array
    notes: tuple[str, ...] = ()  # one sentence for each law

    def lift(self, states: Array) -> Array:
        """Full states from reduced ones, along the last axis."""
        return states @ self.matrix.T + self.offset if self.notes else states


def reduce(model: Model, varied: Sequence[str] = ()) -> Reduction:
    """Remove the laws that hold for all values of the `varied` parameters. Totals come from the initial state."""
    states, laws = model.states, _laws(model, varied)
    kept = [k for k in range(len(states)) if k not in laws]
    matrix, offset = np.eye(len(states))[:, kept], np.zeros(len(states))
    if not laws or not kept:
        return Reduction(model, model, np.eye(len(states)), offset)
    initial = [Fraction(repr(model.initial[name])) for name in states]
    replacements, notes = {}, []
    for removed, law in laws.items():
        total = _total(law, initial)
        others = {k: c for k, c in law.items() if k != removed}
        replacements[se.Symbol(states[removed])] = _exact(total) - sum(
            _exact(c) * se.Symbol(states[k]) for k, c in others.items()
        )
        matrix[removed], offset[removed] = [-float(others.get(k, 0)) for k in kept], float(total)
    for removed, law in _readable(laws).items():
        total = _total(law, initial)
        notes.append(
            f"{_written(law, states)} is conserved. Its total, {float(total):.10g}, comes from the initial state; "
            f"{states[removed]} is eliminated, and its zero eigenvalue is left out."
        )
    names = [states[k] for k in kept]
    reduced = replace(
        model,
        equations={name: model.equations[name].xreplace(replacements) for name in names},
        initial={name: model.initial[name] for name in names},
        bounds={name: bound for name, bound in model.bounds.items() if name in names or name not in states},
        auxiliaries={name: formula.xreplace(replacements) for name, formula in model.auxiliaries.items()},
    )
    return Reduction(model, reduced, matrix, offset, tuple(notes))


def _total(law: Law, state: Sequence[Fraction]) -> Fraction:
    return sum((c * state[k] for k, c in law.items()), Fraction(0))


def _exact(number: Fraction) -> Any:
    return se.Integer(number.numerator) / se.Integer(number.denominator)


def _readable(laws: dict[int, Law]) -> dict[int, Law]:
    """Laws that say the same, but are sums without minus signs where adding one to another does that."""
    plain = dict(laws)
    for _, (this, other) in product(range(2), permutations(list(laws)[:READABLE], 2)):
        law, added = plain[this], plain[other]
        for k in [k for k, c in law.items() if c < 0 and added.get(k, 0) > 0]:
            factor = -law[k] / added[k]
            summed = {j: c for j in law | added if (c := law.get(j, 0) + factor * added.get(j, 0))}
            if sum(c < 0 for c in summed.values()) < sum(c < 0 for c in plain[this].values()):
                plain[this] = summed
    return plain


def _written(law: Law, states: Sequence[str]) -> str:
    terms = (
        f"{'-' if c < 0 else '+'} {f'{float(abs(c)):.10g}*' * (abs(c) != 1)}{states[k]}" for k, c in sorted(law.items())
    )
    return " ".join(terms).removeprefix("+ ")


@lru_cache(maxsize=16)
def _spread(size: int) -> Array:
    return np.random.default_rng(0).uniform(0.3, 1.7, (8 * SAMPLES, size))


def _samples(model: Model, varied: Sequence[str]) -> Array:
    """Columns that every law annihilates: the rates, and their derivatives, at several states and parameter values."""
    unknowns, fixed = [*model.states, *varied], [name for name in model.parameters if name not in varied]
    field = compile_field(
        tuple(model.equations.values()), tuple(map(se.Symbol, unknowns)), tuple(map(se.Symbol, fixed))
    )
    values = {**model.parameters, **model.initial}
    inputs, centre = (
        np.array([values[name] for name in unknowns + fixed]),
        np.array([values[name] for name in unknowns]),
    )
    columns: list[Array] = []
    for attempt, factors in enumerate(_spread(len(unknowns))):
        # What starts at zero has no size to go by, so it is tried over many decades.
        inputs[: len(unknowns)] = factors * np.where(centre == 0, 10.0 ** (attempt % 8 * (-1) ** attempt), centre)
        rates, jacobian = field(inputs)
        block = np.column_stack([jacobian, rates])
        if np.isfinite(block).all():
            columns.append(block)
            if _plainly_regular(jacobian[:, : len(rates)]):
                return np.eye(len(rates))
            # A formula with corners may cancel on one side only, so it is tried at every sample.
            if len(columns) >= SAMPLES and not any(f.atoms(se.Piecewise) for f in model.equations.values()):
                break
    return np.hstack(columns) if columns else np.eye(len(model.states))


def _equilibrated(matrix: Array, rounds: int) -> tuple[Array, Array]:
    """The matrix with rows and columns of like size, and what each row was divided by."""
    divisors = np.ones(len(matrix))
    for _ in range(rounds):
        rows = abs(matrix).max(axis=1) + 1e-300
        matrix, divisors = matrix / rows[:, None], divisors * rows
        matrix /= abs(matrix).max(axis=0) + 1e-300
    return matrix, divisors


def _plainly_regular(jacobian: Array) -> bool:
    return bool(abs(lapack.dgetrf(_equilibrated(jacobian, 1)[0])[0].diagonal()).min() > 1e-6)


def _laws(model: Model, varied: Sequence[str]) -> dict[int, Law]:
    """Each law as {state: coefficient}, under the state that it removes, whose coefficient is 1."""
    with np.errstate(all="ignore"):
        samples = _samples(model, varied)
    if samples.shape[1] == len(samples):
        return {}
    scaled, divisors = _equilibrated(samples, 1)
    triangle, order = qr(scaled.T, mode="r", pivoting=True)
    rank = int((abs(triangle.diagonal()) > CANCELS * abs(triangle[0, 0])).sum())
    shares = solve_triangular(triangle[:rank, :rank], triangle[:rank, rank:])
    laws, sizes = {}, abs(samples / divisors[:, None]).max(axis=0)
    for removed, column in zip(order[rank:].tolist(), shares.T, strict=True):
        law = {removed: Fraction(1)}
        for k, share in zip(order[:rank].tolist(), column, strict=True):
            if abs(share) > 1e2 * CANCELS:
                law[k] = _simplest(-share * divisors[removed] / divisors[k])
        terms = np.array([float(c) * samples[k] for k, c in law.items()])
        if (abs(terms.sum(axis=0)) <= CANCELS * (abs(terms).sum(axis=0) + divisors[removed] * sizes)).all():
            laws[removed] = law
    return laws


def _simplest(value: float) -> Fraction:
    """The short decimal or small fraction that `value` stands for."""
    if abs(value - round(value)) <= 1e-10 * abs(value):
        return Fraction(round(value))
    decimal = Fraction(f"{value:.9e}")
    candidates = (Fraction(value).limit_denominator(10**4), decimal, 1 / Fraction(f"{1 / value:.9e}"), Fraction(value))
    return next(c for c in candidates if abs(float(c) - value) <= 1e-13 * abs(value))
