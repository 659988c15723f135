import math

import pytest
from pytest import approx

import continuation as ct


def words(verdicts):
    return " ".join(verdict.verdict for verdict in verdicts)


@pytest.mark.parametrize(
    ("claim", "expected"),
    [
        ("hopf = { B = 3.25 }", "holds"),
        ("hopf = { B = 3.24 }", "holds"),
        ("hopf = { B = 3.23 }", "differs"),
        ("hopf = { B = 3.240 }", "differs"),
        ("hopf = { B = 32.6e-1 }", "holds"),
        ('hopf = { B = "3.250000000000000000000001" }', "holds"),
        ('hopf = { B = "3.250000000000000000000002" }', "differs"),
        ("formula = 'y'; value = 1.34", "holds"),
        ("formula = 'y'; value = 1.340", "differs"),
        ("equilibrium = { x = 1.50, y = 1.33 }", "holds"),
        ("equilibrium = { y = 1.35 }", "differs"),
    ],
)
def test_a_number_holds_within_one_unit_of_its_last_digit(judge, claim, expected):
    assert words(judge("brusselator", claim)) == expected


def test_a_hopf_point_that_differs_comes_with_the_right_value(judge):
    [claim] = judge("brusselator", "set = { A = 2 }; hopf = { B = 0.5 }")
    assert (claim.verdict, claim.claimed, claim.computed) == ("differs", 0.5, 5)
    assert claim.numeric == {"native": approx(5)}


@pytest.mark.parametrize(
    ("model", "claim", "expected"),
    [
        ("brusselator", "no_hopf = { B = [1, 3] }", "holds"),
        ("brusselator", "no_hopf = { B = [1, 4] }", "differs"),
        ("brusselator", "no_hopf = { B = [1, 3.25] }", "holds"),
        ("brusselator", "no_hopf = { B = [1, 3.26] }", "holds"),
        ("brusselator", "no_hopf = { B = [1, 3.260] }", "differs"),
        ("brusselator", "stable = { B = [1, 3.25] }; unstable = { B = [3.25, 9] }", "holds holds"),
        ("brusselator", "stable = { B = [1, 4] }; unstable = { B = [3, 9] }", "differs differs"),
        ("brusselator", "stable = { B = 3.249999 }; unstable = { B = 3.250001 }", "holds holds"),
        ("brusselator", "stable = { B = 3.25 }", "undecided"),
        ("brusselator", "hopf = { B = 3.0 }; stable = 'below'; unstable = 'below'", "differs holds differs"),
        ("saddle", "hopf = { p = 1.00 }; range = [0, 2]", "differs"),
        ("saddle", "no_hopf = { p = [0, 2] }", "holds"),
        ("switch", "fold = { p = -0.667 }; hopf = { p = -0.667 }", "holds differs"),
        ("switch", "stable = { p = [-0.5, 2] }", "holds"),
        ("switch", "stable = { p = [-2, 2] }", "differs"),
        ("switch", "exists = { p = [-2, 2] }", "holds"),
        ("epidemic", "branch_point = { beta = 0.500 }", "holds"),
        ("epidemic", "exists = { beta = [0.6, 2] }", "holds"),
    ],
)
def test_bifurcations_and_ranges(judge, model, claim, expected):
    assert words(judge(model, claim)) == expected


def test_a_fold_is_named_where_a_hopf_point_was_claimed(judge):
    [claim] = judge("switch", "hopf = { p = 0.667 }")
    assert claim.computed == "a fold at p = 0.6666666667"


def test_a_negative_population_is_no_equilibrium_that_exists(judge):
    [claim] = judge("epidemic", "exists = { beta = [0.2, 2] }")
    assert (claim.verdict, claim.computed) == ("differs", "ends at the branch point at beta = 0.5")


def test_a_hopf_point_is_found_on_a_branch_that_the_start_does_not_lead_to(judge):
    assert words(judge("apart", "hopf = { p = 2.000 }; no_hopf = { p = [1, 2.2] }")) == "holds differs"


def test_a_printed_equilibrium_is_the_subject_of_the_whole_claim(judge):
    origin = "equilibrium = { x = 0, y = 0, z = 0 }; no_hopf = { r = [0.5, 30] }; unstable = true"
    other = "equilibrium = { x = -4.899 }; no_hopf = { r = [2, 30] }; stable = true"
    assert words(judge("lorenz", origin)) == "holds holds holds"
    assert words(verdicts := judge("lorenz", other)) == "holds differs holds"
    assert verdicts[1].computed == approx(470 / 19)


@pytest.mark.parametrize("claim", ["stable = true", "stable = { r = [2, 20] }", "formula = 'z'; value = 9.00"])
def test_a_claim_that_fits_another_equilibrium_is_not_refuted_until_one_is_chosen(judge, claim):
    assert words(judge("lorenz", claim)) == "undecided"
    assert words(judge("lorenz", f"{claim}; start = {{ x = 5, y = 5, z = 9 }}")) == "holds"
    assert words(judge("lorenz", f"{claim}; start = {{ x = 0, y = 0, z = 0 }}")) == "differs"


@pytest.mark.parametrize(
    ("model", "claim", "expected"),
    [
        ("brusselator", "stable = { B = 3 }; equilibrium = { y = 2.000 }", "holds holds"),
        ("brusselator", "hopf = { B = 3.3 }; equilibrium = { y = 2.167 }", "holds holds"),
        ("brusselator", "hopf = { B = 3.3 }; equilibrium = { y = 2.200 }", "holds holds"),
        ("brusselator", "hopf = { B = 3.3 }; equilibrium = { y = 1.333 }", "holds differs"),
        ("brusselator", "hopf = { B = 3.3 }; equilibrium = { y = 1.333 }; set = { B = 2 }", "holds holds"),
        ("brusselator", "hopf = { B = 3.25 }; formula = 'sqrt(a2)'; value = 1.500", "holds holds"),
        ("switch", "fold = { p = 0.667 }; equilibrium = { x = -1.0000 }", "holds holds"),
    ],
)
def test_a_state_beside_a_value_of_the_parameter_is_judged_there(judge, model, claim, expected):
    assert words(judge(model, claim)) == expected


def test_a_printed_state_may_have_other_conserved_totals(judge):
    assert words(judge("epidemic", "equilibrium = { S = 0.500, I = 0.750, R = 0.750 }")) == "holds"
    assert words(judge("epidemic", "equilibrium = { S = 0.400, I = 0.300, R = 0.300 }")) == "differs"


def test_part_of_a_state_is_held_to_the_models_own_totals(judge):
    assert words(judge("epidemic", "equilibrium = { I = 0.250 }")) == "holds"
    assert words(judge("epidemic", "equilibrium = { I = 0.300 }")) == "differs"


def test_a_formula_is_compared_with_another(judge):
    assert words(judge("brusselator", "formula = 'a1'; value = '1 + A² − B'")) == "holds"
    assert words(judge("brusselator", "formula = 'J11'; value = 'B + 1'")) == "differs"
    assert words(judge("brusselator", "formula = 'log(x - 2)'; value = 1.0")) == "undecided"


def test_a_cycle_is_found_beyond_a_hopf_point(judge):
    assert words(judge("brusselator", "cycle = { B = 4 }")) == "holds"


def test_a_cycle_is_found_that_comes_from_no_hopf_point(judge):
    [claim] = judge("rings", "cycle = { p = 1 }")
    assert (claim.verdict, claim.point.period) == ("holds", approx(2 * math.pi))


@pytest.mark.parametrize("damping", ["0", "1e-5"])
def test_a_centre_or_a_slow_spiral_is_no_limit_cycle(judge, damping):
    assert words(judge("volterra", f"cycle = {{ d = {damping} }}")) != "holds"


def test_a_weakly_damped_oscillation_is_followed_until_it_rests(judge):
    """The spiral loses 2% in each turn."""
    assert words(judge("brusselator", "cycle = { B = 3.24 }")) == "differs"


def test_an_equilibrium_with_no_derivative_is_not_followed_onto_another(claims_file):
    claim = "equilibrium = { x = 0, y = 8 }\nunstable = { beta = [0.001, 0.002] }"
    assert words(ct.check(claims_file(f'model = "herd"\n[[claim]]\n{claim}')).claims) == "holds undecided"
