"""The studies, run whole. Expected values are closed forms, or were found by algebra at 40 digits."""

import contextlib
import csv
import io
import json
import re
from collections import Counter
from types import SimpleNamespace

import pytest
from pytest import approx

from continuation.cli import main

# In the order of the paper's Table 1.
HARVESTING = """
    0.2001284999694 0.1967052548952 0.1953901738971 0.05042812234369 0.05104866183214 0.05127093111163
    0.1994317961382 0.1961895657648 0.1949593832782 0.05025895846065 0.05102500981822 0.05131605311071
    0.0499678956347 0.05083748273694 0.05117964634836 0.1983020492384 0.1958915207784 0.1950422936191
    0.05014245568479 0.05097111031883 0.05129273509102 0.1989695032743 0.1959823238766 0.1948707937149
"""


class Study(SimpleNamespace):
    def rows(self, where, quantity):
        found = [row for row in self.values if row["where"].startswith(where) and row["quantity"].startswith(quantity)]
        assert found
        return found

    def texts(self, where, quantity, column="native"):
        return [row[column] for row in self.rows(where, quantity)]

    def numbers(self, where, quantity, column="native"):
        texts = " ".join(self.texts(where, quantity, column))
        return [float(number) for number in re.findall(r"-?\d[\d.]*(?:e[-+]\d+)?", texts)]

    def both_ways(self, where, quantity):
        analytic = self.numbers(where, quantity, "analytic")
        assert self.numbers(where, quantity) == approx(analytic, rel=1e-8)
        return analytic

    def differing(self):
        return [(claim["where"], claim["kind"]) for claim in self.claims if claim["verdict"] == "differs"]


def run(name, out):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert main(["study", name, "--out", str(out), "--solver", "native", "--json"]) == 0
    with (out / name / "values.csv").open(encoding="utf-8", newline="") as file:
        study = Study(claims=json.loads(printed.getvalue())["claims"], values=list(csv.DictReader(file)))
    report = (out / name / "report.md").read_text(encoding="utf-8")
    assert sorted(re.findall(r"\]\((.*\.png)\)", report)) == sorted(path.name for path in (out / name).glob("*.png"))
    assert "DISAGREEMENT" not in report
    assert {claim["verdict"] for claim in study.claims} == {"holds", "differs"}
    return study


# One test for each study, so that no study is run again by another of pytest's processes.


def test_group_defence(tmp_path):
    study = run("group-defence", tmp_path)
    assert len(study.claims) == 46
    assert study.differing() == [
        ("Equation (13), b1", "formula"),
        ("Conditions (20) and (21), M", "formula"),
        ("Table 1, row 3", "hopf"),
        ("Table 1, row 3", "stable"),
        ("Table 2, set 3, row 1", "hopf"),
    ]
    exact = [0.06267135754363, 0.159562524125, 0.4786875723749, 0.1880140726309, 0.07657121125792, 0.3917921567017]
    assert study.both_ways("Table", "Hopf") == approx(exact, rel=1e-10)
    assert all(remark.endswith("supercritical") for remark in study.texts("Table", "Hopf", "remark"))
    assert study.numbers("delta1", "period") == approx([2117.117537, 2575.535008], rel=1e-7)
    assert study.texts("n = 1", "conversion rates", "analytic") == ["none"]
    assert study.numbers("M", "zero", "printed") == approx([0.476145, 0.478688], abs=1e-6)
    assert study.texts("Table 3", "stability", "analytic") == study.texts("Table 3", "stability", "printed")
    assert study.both_ways("1999", "Hopf") == approx([0.6984617488795, 0.7308175796297], rel=1e-10)
    assert study.texts("1999", "Hopf", "remark") == ["subcritical"] * 2


def test_harvesting(tmp_path):
    study = run("harvesting", tmp_path)
    assert len(study.claims) == 54
    assert study.differing() == [
        ("Equation (15), B", "formula"),
        *((f"Table 1, row {k}", "hopf") for k in range(1, 25)),
    ]
    assert study.both_ways("Table 1", "Hopf") == approx([*map(float, HARVESTING.split())], rel=1e-10)
    assert all(remark.endswith("subcritical") for remark in study.texts("Table 1", "Hopf", "remark"))
    assert max(study.numbers("B mended, k for h", "largest gap to the printed", "analytic")) < 2e-5
    systems = [0.1961067609089, 0.1908992795483, 0.1990611395043, 0.1953923117251, 0.2001284999694, 0.1943177395272]
    assert study.both_ways("System", "Hopf")[::3] == approx(systems, rel=1e-10)
    assert study.both_ways("Figure 3", "Hopf") == approx([0.0478955348, 0.0396283539, 0.0333876948, 0.0287549593])
    assert study.both_ways("Figure 4", "Hopf") == approx([0.0955963403, 0.0638050087, 0.0478955348, 0.0319696634])
    assert max(study.numbers("Figure", "relative spread")) < 1e-8
    assert 0.03 < study.numbers("c1", "generalised Hopf point, alpha2")[0] < 0.035
    # By shooting, in the logarithms of the states.
    assert study.numbers("fold of cycles", "c1") == approx([0.19568849], abs=2e-8)


def test_enrichment(tmp_path):
    study = run("enrichment", tmp_path)
    assert len(study.claims) == 15
    assert study.differing() == [
        *((f"Theorem 2, set {k}", "hopf") for k in (1, 2, 3)),
        ("Figures 3 and 4", "formula"),
        ("Figures 3 and 4", "stable"),
        ("Figures 5 and 6", "cycle"),
    ]
    assert study.both_ways("Figures", "branch point") == approx([260 / 21, 1.35, 36], rel=1e-10)
    assert max(study.numbers("Figures", "relative gap")) < 1e-8
    assert study.texts("Figures", "relative gap", "remark") == ["stable"] * 3
    assert study.numbers("Condition (3.3)", "range")[0] == approx(15 / 14)
    assert study.numbers("Figures", "a", "printed") == approx(study.numbers("Figures", "a", "analytic"))
    assert study.texts("p1 = 1.8", "root", "remark") == ["neutral saddle"] * 2
    assert study.numbers("Figures 3", "end of the asymmetric run") == approx([3.843909, 0.156091, 34.333333], abs=1e-5)
    assert study.numbers("Figures 5", "eigenvalues") == approx([0.19993, -1.8e-5, 1.1489], rel=1e-4)
    assert study.both_ways("logistic-habitats", "Hopf") == approx([9.9815546651853], rel=1e-10)
    assert study.numbers("logistic-habitats", "frequency", "analytic") == approx([0.81748932194])
    assert len(study.both_ways("tansky", "Hopf")) == 1


def test_herd(tmp_path):
    study = run("herd", tmp_path)
    assert len(study.claims) == 17
    assert Counter(kind for _, kind in study.differing()) == {"exists": 3, "formula": 1, "equilibrium": 4}
    assert study.both_ways("r1", "fold") == approx([0.003151551647305, 0.004585427941688, 0.004951054327483], rel=1e-10)
    assert study.numbers("r1 = 0.01", "zero of the trace", "analytic") == approx([0.00250562807])
    limits = [10.701814, 10.617090, 8.528487, 12.672572, 4.684558, 13.194521, 0, 8]
    assert study.numbers("Figure", "limit for r1 = 0.01") == approx(limits, abs=1e-5)
    assert [len(study.rows(f"beta = 0.00{k}", "equilibrium")) for k in (1, 2, 3, 4)] == [5, 5, 5, 3]
    assert "(0, 8)" in study.texts("beta = 0.004", "equilibrium")
    assert study.numbers("unfinished runs", "largest miss")[0] <= 0.15


@pytest.mark.parametrize(
    ("words", "message"),
    [(["hred"], "Did you mean 'herd'"), (["herd", "--solver", "atuo"], "Did you mean 'auto'")],
)
def test_a_misspelt_name_is_refused(tmp_path, capsys, words, message):
    assert main(["study", *words, "--out", str(tmp_path)]) == 2
    assert message in capsys.readouterr().err
