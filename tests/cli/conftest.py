import json
from dataclasses import dataclass

import pytest

from continuation.cli import main


@dataclass
class Finished:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def run(capsys):
    def run(*words):
        capsys.readouterr()
        return Finished(main([str(word) for word in words]), *capsys.readouterr())

    return run


@pytest.fixture
def brusselator(tmp_path):
    """Its equilibrium is (A, B/A), with a Hopf point of period 2π/A at B = 1 + A²."""
    path = tmp_path / "my models" / "brusselator.toml"
    path.parent.mkdir()
    path.write_text(
        'name = "brusselator"\n[parameters]\nA = 1\nB = 1.5\n[initial]\nx = 1.1\ny = 1.4\n'
        '[equations]\nx = "A - (B + 1)*x + x^2*y"\ny = "B*x - x^2*y"\n'
    )
    return path
