import json
from dataclasses import replace

import pytest
from pytest import approx

import continuation as ct
from continuation.api import comparison
from continuation.cli import main

BRUSSELATOR = {"x": "1 + x^2*y - (p + 1)*x", "y": "p*x - x^2*y"}


@pytest.fixture
def brusselator(build):
    return build(BRUSSELATOR, {"p": 1}, {"x": 2, "y": 2})


@pytest.fixture
def tamper(monkeypatch):
    """Pass each solver's diagram through a function."""

    def tamper(change):
        monkeypatch.setattr(comparison, "diagram", lambda *args, **options: change(ct.diagram(*args, **options)))

    return tamper


def compare(model, low=1, high=4, solvers="native"):
    return ct.compare(model, {"p": (low, high)}, solvers=solvers)


def test_the_group_defence_hopf_point_comes_out_both_ways_with_its_figure(capsys, tmp_path):
    words = ["compare", "group-defence", "--vary", "delta1=0.1:1", "--solver", "native"]
    assert main([*words, "--json", "--out", str(tmp_path)]) == 0
    answer = json.loads(capsys.readouterr().out)
    [hopf] = answer["hopf"]
    assert answer["agree"]
    assert [hopf["analytic"], hopf["numeric"]["native"], *map(float, hopf["enclosure"])] == approx(
        [0.4786875723749] * 4, rel=1e-11
    )
    assert (hopf["period"], hopf["criticality"]) == (approx(1979.2295983), "supercritical")
    assert (tmp_path / "comparison.png").read_bytes().startswith(b"\x89PNG")
    assert main([*words, "--set", "n=1"]) == 0
    assert "No Hopf point" in capsys.readouterr().out


def test_mirror_points_are_matched_one_to_one(build, tamper):
    lorenz = build({"x": "10*(y - x)", "y": "p*x - y - x*z", "z": "x*y - 8/3*z"}, {"p": 0.5})
    result = compare(lorenz, 0.5, 30)
    assert result.agree and (len(result.hopf), len(result.branch_points)) == (2, 1)
    tamper(
        lambda d: replace(d, points=tuple(replace(p, state={k: abs(v) for k, v in p.state.items()}) for p in d.points))
    )
    assert not compare(lorenz, 0.5, 30).agree


def test_a_point_that_the_solver_misses_is_a_disagreement(brusselator, tamper):
    tamper(lambda diagram: replace(diagram, points=()))
    result = compare(brusselator)
    assert not result.agree
    assert (result.hopf[0].analytic, result.hopf[0].numeric) == (2, {"native": None})


def test_a_point_that_the_algebra_misses_is_a_disagreement(brusselator, monkeypatch):
    surveys = comparison.surveys
    monkeypatch.setattr(comparison, "surveys", lambda *args: (replace(s, points=()) for s in surveys(*args)))
    result = compare(brusselator)
    assert not result.agree
    assert (result.hopf[0].analytic, result.hopf[0].numeric) == (None, {"native": approx(2)})


def test_a_misplaced_point_is_a_disagreement_with_exit_status_one(tamper, capsys):
    def shifted(diagram):
        return replace(diagram, points=tuple(replace(p, parameters={"delta1": 0.47868758}) for p in diagram.points))

    tamper(shifted)
    assert main(["compare", "group-defence", "--vary", "delta1=0.1:1", "--solver", "native"]) == 1
    assert "DISAGREEMENT on 1 point" in capsys.readouterr().out


def test_finding_nothing_on_different_equilibria_is_no_agreement(brusselator, build, tamper):
    other = ct.diagram(build({"x": "5 - x", "y": "p - y"}, {"p": 1}), {"p": (1, 1.5)})
    tamper(lambda _: other)
    result = compare(brusselator, 1, 1.5)
    assert not result.matches and not result.agree
    assert "the algebra did not find" in result.unchecked[0]


def test_points_on_unconnected_equilibria_are_listed_apart(build, oscillator, tamper):
    model = build({"z": "1 - z^2"} | oscillator("p - 2 - z/2"), {"p": 1}, {"z": 1})
    other = ct.diagram(model.with_values(initial={"z": -1}), {"p": (1, 4)}, cycles=False)
    tamper(lambda _: other)
    result = compare(model)
    assert result.agree
    assert [match.analytic for match in result.hopf] == [1.5]
    assert [point.value for point in result.elsewhere] == [2.5]


def test_a_solver_that_fails_is_reported_beside_the_others(brusselator, monkeypatch):
    def diagram(model, vary, solver, **options):
        if solver == "auto":
            raise ct.ComputationError("it ran out of time.")
        return ct.diagram(model, vary, solver=solver, **options)

    monkeypatch.setattr(comparison, "diagram", diagram)
    result = compare(brusselator, solvers=["native", "auto"])
    assert not result.agree and result.hopf[0].agree
    assert list(result.diagrams) == ["native"]
    assert "auto failed: it ran out of time." in repr(result)


def test_a_conserved_total_is_removed_before_the_algebra(build):
    """With a + b = 1, the equilibria have p = b(1 − b)."""
    model = build({"a": "p - a*b", "b": "a*b - p"}, {"p": 0.1}, {"a": 0.2, "b": 0.8})
    result = compare(model, 0.1, 1)
    assert result.agree
    assert [(fold.analytic, fold.state) for fold in result.folds] == [(approx(0.25), approx({"a": 0.5, "b": 0.5}))]


def test_a_degenerate_hopf_point_is_called_not_proved(build, oscillator):
    assert "not proved" in repr(compare(build(oscillator("(p - 2)^3"), {"p": 1})))


@pytest.mark.parametrize(
    ("vary", "solvers", "message"),
    [
        ({"p": (1, 4)}, ["natve"], "Did you mean 'native'"),
        ({"p": (1, 4)}, [], "at least one"),
        ({"p": (1, 4), "q": (0, 1)}, None, "one parameter"),
    ],
)
def test_bad_arguments_are_refused(brusselator, vary, solvers, message):
    with pytest.raises(ct.InputError, match=message):
        ct.compare(brusselator, vary, solvers=solvers)
