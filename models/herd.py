"""Prey that gather in a herd, so that a generalist predator reaches only those at its edge.

Sk and Alam (2017). x is the prey and y the predator. The field has no derivative at x = 0, which the prey can reach in
finite time.

r, r1   the growth rates of the prey and of the predator
k, k1   their carrying capacities
beta    the rate of predation
"""

from continuation import pydstool as dst


def generator():
    spec = dst.args(name="herd")
    spec.pars = {
        "r": 0.03,
        "r1": 0.01,
        "k": 12,
        "k1": 8,
        "beta": 0.001,
    }
    spec.varspecs = {
        "x": "r*x*(1 - x/k) - beta*sqrt(x)*y",
        "y": "r1*y*(1 - y/k1) + beta*sqrt(x)*y",
    }
    spec.ics = {"x": 10.7, "y": 10.6}
    spec.xdomain = {state: [0, dst.Inf] for state in spec.varspecs}
    return dst.Generator.Vode_ODEsystem(spec)
