"""The three solvers agree on the papers' models."""

import pytest
from peers import model, require, rotation, values
from pytest import approx

import continuation as ct
from continuation.solvers import auto

# The exact values are roots of the Hurwitz determinant, at 40 digits.
HOPF_POINTS = [
    ("group-defence", {"n": 2, "beta1": 0.01, "beta2": 0.02, "delta2": 0.3}, "delta1", 0.4786875723749),
    ("group-defence", {"n": 2, "beta1": 0.02, "beta2": 0.01, "delta1": 0.1}, "delta2", 0.159562524125),
    ("group-defence-1999", {"n": 1, "delta2": 0.3}, "delta1", 0.6984617488795),
    ("harvesting", {"n": 3, "beta1": 0.02, "beta2": 0.01, "delta2": 0.0002, "c1": 0.1}, "c2", 0.1948707937149),
]


@pytest.mark.parametrize("peer", ["pycont", "auto"])
@pytest.mark.parametrize(("name", "settings", "parameter", "exact"), HOPF_POINTS)
def test_a_peer_finds_the_same_hopf_point(peer, name, settings, parameter, exact):
    require(auto.missing() if peer == "auto" else None)
    model = ct.load(name, **settings)
    ours, theirs = (ct.diagram(model, {parameter: (0.01, 1)}, solver=s, cycles=False) for s in ("native", peer))
    [our], [their] = ([point for point in result.points if point.kind == "H"] for result in (ours, theirs))
    assert their.parameters[parameter] == approx(exact, rel=1e-6)
    assert their.parameters == approx(our.parameters, rel=1e-6)
    assert their.state == approx(our.state, rel=1e-6)
    assert their.period == approx(our.period, rel=1e-6)


@pytest.mark.parametrize("peer", ["pycont", "auto"])
def test_a_peer_finds_two_hopf_points_that_are_closer_than_its_steps(peer):
    require(auto.missing() if peer == "auto" else None)
    system = model(rotation("1e-6 - (p - 0.3)^2 - R"), {"p": -0.9})
    assert values(ct.diagram(system, {"p": (-1, 1)}, solver=peer, cycles=False), "H") == approx([0.299, 0.301])


def test_autos_cycles_have_the_native_solvers_periods_extremes_and_multipliers():
    require(auto.missing())
    ours, theirs = (ct.diagram("group-defence", {"delta1": (0.1, 1)}, solver=s) for s in ("native", "auto"))
    [family] = [branch for branch in theirs.branches if branch.kind == "cycles"]
    for row in (len(family) // 2, 3 * len(family) // 4, -1):
        [cycle] = [point for point in ours.at(family.parameters["delta1"][row]) if point.kind == "cycle"]
        assert family.period[row] == approx(cycle.period, rel=1e-7)
        assert family.multipliers[row] == approx(cycle.multipliers, abs=1e-6)
        assert family.stability[row] == cycle.stability == "stable"
    [native] = [branch for branch in ours.branches if branch.kind == "cycles"]
    assert family.maximum["y"][-1] == approx(native.maximum["y"][-1], rel=1e-4)
