"""Two prey species and a predator that switches to the more abundant one.

Tansky (1978), as quoted by Khan, Balakrishnan and Wake (2004), who give no values. x and y are the prey, and z is the
predator.

E1, E2   the growth rate of each prey
E3       the predator's death rate
a, b     the predator's feeding rate on each prey
n        how sharply the predator switches
"""

from continuation import pydstool as dst


def generator():
    spec = dst.args(name="tansky")
    spec.pars = {
        "E1": 1,
        "E2": 0.5,
        "E3": 1,
        "a": 1,
        "b": 2,
        "n": 1,
    }
    spec.fnspecs = {
        "share": (["u", "v"], "1/(1 + (v/u)**n)"),
    }
    spec.varspecs = {
        "x": "(E1 - a*z*share(x, y))*x",
        "y": "(E2 - b*z*share(y, x))*y",
        "z": "(-E3 + a*x*share(x, y) + b*y*share(y, x))*z",
    }
    spec.ics = {"x": 1.1, "y": 0.28, "z": 1.25}
    spec.xdomain = {state: [0, dst.Inf] for state in spec.varspecs}
    return dst.Generator.Vode_ODEsystem(spec)
