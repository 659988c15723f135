"""A file that the first release wrote. Never write it again: every later release must read these very bytes.

It holds the Bautin normal form r' = r (μ + b r² - r⁴), with period 2π, over μ and b, starting from b = 1.
"""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import continuation as ct

FILE = Path(__file__).with_name("version-1.npz")


@pytest.fixture(scope="module")
def diagram():
    return ct.read(FILE)


def test_the_model_and_the_settings_come_back(diagram):
    assert diagram.vary == {"μ": (-0.5, 0.25), "b": (-0.5, 1.2)}
    assert (diagram.solver, diagram.settings["doublings"]) == ("native", 3)
    assert (diagram.model.name, diagram.model.bounds["x"]) == ("Bautin", (-5, np.inf))
    assert diagram.model.evaluate("radius + b", {"x": 3, "y": 4}) == 6


def test_the_points_come_back(diagram):
    hopf, fold, generalised = diagram.points
    assert [point.kind for point in diagram.points] == ["H", "LPC", "GH"]
    assert (hopf.lyapunov, hopf.criticality, hopf.eigenvalues) == (approx(2), "subcritical", approx([1j, -1j]))
    assert (fold.parameters, fold.branch) == (approx({"μ": -0.25, "b": 1}), 1)
    assert np.hypot(*fold.orbit([0.1, 2, 5]).T) == approx(0.5**0.5)
    assert generalised.parameters == approx({"μ": 0, "b": 0}, abs=1e-9)


def test_the_branches_come_back_with_every_orbit(diagram):
    equilibria, cycles, hopf, folds = diagram.branches
    assert equilibria.eigenvalues[:, 0] == approx(equilibria.parameters["μ"] + 1j)
    assert [end.reason for end in cycles.ends] == ["point", "bound"]
    r = cycles.maximum["x"]
    assert cycles.parameters["μ"] == approx(r**4 - r**2, abs=1e-6)
    assert cycles.minimum["y"] == approx(-r, abs=1e-6)
    assert cycles.period == approx(2 * np.pi)
    assert [np.hypot(orbit["x"], orbit["y"]).mean() for orbit in cycles.orbits] == approx(r, abs=1e-6)
    assert cycles.multipliers[:, 1] == approx(np.exp(2 * np.pi * (2 * r**2 - 4 * r**4)), rel=1e-4)
    assert list(cycles.stable) == list(r**2 > 0.5 + 1e-5)
    assert hopf.lyapunov == approx(2 * hopf.parameters["b"], abs=1e-8)
    assert folds.parameters["μ"] == approx(-(folds.parameters["b"] ** 2) / 4, abs=1e-7)


def test_it_can_be_continued(diagram):
    _, inner, outer = diagram.at(-3 / 16)
    assert [cycle.orbit.extremes()["x"][1] for cycle in (inner, outer)] == approx([0.5, 0.75**0.5])
    [fold] = diagram.resume(outer, {"b": (0.5, 2)}).points
    assert (fold.kind, fold.parameters) == ("LPC", {"b": approx(0.75**0.5)})
    onward = diagram.resume(diagram.points[1], {"μ": (-1, 1)})
    assert {point.kind: point.parameters["μ"] for point in onward.points} == approx({"LPC": -0.25, "H": 0}, abs=1e-8)
