"""Diagrams written down from closed forms, so that the views are tested apart from any solver."""

from dataclasses import fields, is_dataclass, replace

import numpy as np

import continuation as ct
from continuation.results import Branch, End, Orbit, Point

# In polar form r' = r (mu + r² - r⁴), with period 2π: a subcritical Hopf point at 0, and a fold of cycles at -1/4.
BAUTIN = {
    "x": "x*(mu + (x^2 + y^2) - (x^2 + y^2)^2) - y",
    "y": "y*(mu + (x^2 + y^2) - (x^2 + y^2)^2) + x",
}
FOLD_RADIUS = 0.5**0.5


def model(equations, parameters, name="handmade"):
    initial = dict.fromkeys(equations, 0.0)
    return ct.Model.from_dict({"name": name, "equations": equations, "parameters": parameters, "initial": initial})


def circle(radius, names=("x", "y"), phase=0.0):
    times = np.linspace(0, 2 * np.pi, 81)
    return Orbit(names, times, radius * np.column_stack([np.cos(times + phase), np.sin(times + phase)]), 4)


def ends(parameters, reasons=("bound", "bound")):
    at = [{name: float(column[row]) for name, column in parameters.items()} for row in (0, -1)]
    return tuple(End(reason, f"the {reason}", where) for reason, where in zip(reasons, at, strict=True))


def branch(parameters, states, stability="stable", kind="equilibria", reasons=("bound", "bound"), **more):
    parameters, states = ({k: np.array(v, float) for k, v in table.items()} for table in (parameters, states))
    stability = np.broadcast_to(stability, len(next(iter(states.values())))).copy()
    return Branch(
        kind=kind, parameters=parameters, states=states, stability=stability, ends=ends(parameters, reasons), **more
    )


def diagram(vary, branches, points=(), name="handmade"):
    """Of a model that has the right names and no more."""
    made = model(dict.fromkeys(branches[0].states, "0"), dict.fromkeys(vary, 0.0), name)
    return ct.Diagram(
        model=made, vary=vary, solver="native", settings={}, branches=tuple(branches), points=tuple(points)
    )


def words(growth):
    return np.select([growth < -1e-12, growth > 1e-12], ["stable", "unstable"], "neutral")


def bautin(name="bautin"):
    mu = np.linspace(-1, 1, 9)
    rest = branch({"mu": mu}, {"x": 0 * mu, "y": 0 * mu}, words(mu), eigenvalues=mu[:, None] + np.array([1j, -1j]))
    r = np.concatenate([np.linspace(0, FOLD_RADIUS, 7), np.linspace(FOLD_RADIUS, (0.5 + 1.25**0.5) ** 0.5, 9)[1:]])
    growth = 2 * r**2 - 4 * r**4
    multipliers = np.column_stack([1 + 0 * r, np.exp(2 * np.pi * growth)]).astype(complex)
    cycles = branch(
        {"mu": r**4 - r**2},
        {"x": 0 * r, "y": 0 * r},
        words(growth),
        "cycles",
        ("point", "bound"),
        minimum={"x": -r, "y": -r},
        maximum={"x": r, "y": r},
        period=2 * np.pi + 0 * r,
        multipliers=multipliers,
        orbits=tuple(map(circle, r)),
    )
    hopf = Point(
        kind="H",
        parameters={"mu": 0.0},
        state={"x": 0.0, "y": 0.0},
        period=2 * np.pi,
        lyapunov=2.0,
        criticality="subcritical",
        eigenvalues=np.array([1j, -1j]),
        branch=0,
    )
    fold = Point(
        kind="LPC",
        parameters={"mu": -0.25},
        state={"x": FOLD_RADIUS, "y": 0.0},
        period=2 * np.pi,
        multipliers=multipliers[6],
        orbit=circle(FOLD_RADIUS),
        branch=1,
    )
    made = diagram({"mu": (-1.0, 1.0)}, [rest, cycles], [hopf, fold])
    settings = {"cycles": True, "solver_options": {"tolerance": 1e-9}}
    return replace(made, model=model(BAUTIN, {"mu": -0.5}, name), settings=settings, notes=("Made by hand.",))


def assert_same(first, second):
    """Exactly, field by field, whatever fields there are."""
    if isinstance(first, ct.Model):
        assert first.to_dict() == second.to_dict()
    elif is_dataclass(first):
        for field in fields(first):
            assert_same(getattr(first, field.name), getattr(second, field.name))
    elif isinstance(first, dict):
        assert list(first) == list(second)
        assert_same(tuple(first.values()), tuple(second.values()))
    elif isinstance(first, tuple):
        for pair in zip(first, second, strict=True):
            assert_same(*pair)
    else:
        np.testing.assert_equal(first, second)
