import pytest

# The equilibrium (A/k, B·k/A) has a Hopf point at B = k + (A/k)², with period 2π·√k/A.
BRUSSELATOR = """\
name = "brusselator"
[parameters]
A = 1.5
B = 1
k = 1
[equations]
x = "A - (B + k)*x + x^2*y"
y = "B*x - x^2*y"
[initial]
x = 1
y = 1
"""


@pytest.fixture(scope="session")
def brusselator(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "brusselator.toml"
    path.write_text(BRUSSELATOR)
    return path
