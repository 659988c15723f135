import pytest

import continuation as ct

MODELS = {
    # A Hopf point at B = 1 + A², at (A, B/A).
    "brusselator": """
        parameters = { A = 1.5, B = 2 }
        equations = { x = "A - (B + 1)*x + x^2*y", y = "B*x - x^2*y" }
        initial = { x = 1, y = 1 }
    """,
    # The origin loses stability at r = 1. The other two, at x = ±sqrt(b(r - 1)), have a Hopf point at r = 470/19.
    "lorenz": """
        parameters = { s = 10, r = 10, b = 2.6666666666666667 }
        equations = { x = "s*(y - x)", y = "r*x - y - x*z", z = "x*y - b*z" }
        initial = { x = 1, y = 1, z = 1 }
    """,
    # Folds at p = ±2/3, at x = ∓1.
    "switch": """
        parameters = { p = 0 }
        equations = { x = "p + x - x^3/3" }
        initial = { x = 1.7 }
    """,
    # The total is conserved. The endemic state has S = 0.5/beta, and I > 0 only for beta > 0.5. There are no bounds.
    "epidemic": """
        parameters = { beta = 1 }
        equations = { S = "0.5*R - beta*S*I", I = "beta*S*I - 0.5*I", R = "0.5*I - 0.5*R" }
        initial = { S = 0.6, I = 0.2, R = 0.2 }
    """,
    # Two branches that never meet, u = ±1. The second has a Hopf point at p = 2, and the first at p = 2.5.
    "apart": """
        parameters = { p = 1 }
        initial = { u = 1, x = 0, y = 0 }
        [equations]
        u = "1 - u^2"
        x = "(p - 2.25 - u/4)*x - y - x*(x^2 + y^2)"
        y = "x + (p - 2.25 - u/4)*y - y*(x^2 + y^2)"
    """,
    # The trace vanishes at p = 1, but the eigenvalues are real.
    "saddle": """
        parameters = { p = 0.5 }
        equations = { x = "p*x + y", y = "x - y" }
        initial = { x = 0, y = 0 }
    """,
    # A centre for d = 0, with no limit cycle; a very slow spiral for small d.
    "volterra": """
        parameters = { d = 0 }
        equations = { x = "x*(1 - d*x - y)", y = "y*(x - 1)" }
        initial = { x = 1.1, y = 1 }
    """,
    # The origin is stable for all p > 0. Cycles of radius 1 and 2 and period 2π come from no Hopf point.
    "rings": """
        parameters = { p = 1 }
        initial = { x = 0, y = 0 }
        [equations]
        x = "-p*x*(x^2 + y^2 - 1)*(x^2 + y^2 - 4) - y"
        y = "-p*y*(x^2 + y^2 - 1)*(x^2 + y^2 - 4) + x"
    """,
}


@pytest.fixture
def claims_file(tmp_path):
    """Writes a claims file beside the small models above."""
    for name, text in MODELS.items():
        (tmp_path / f"{name}.toml").write_text(f'name = "{name}"\n{text}', encoding="utf-8")

    def write(text, encoding="utf-8"):
        path = tmp_path / "claims.toml"
        path.write_bytes(text.encode(encoding))
        return path

    return write


@pytest.fixture
def judge(claims_file):
    """The verdicts on one claim, whose lines are separated by semicolons."""

    def verdicts(model, claim):
        lines = claim.replace(";", "\n")
        return ct.check(claims_file(f'model = "{model}.toml"\n[[claim]]\n{lines}\n')).claims

    return verdicts
