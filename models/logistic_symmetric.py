"""Logistic prey in two equal habitats, with a predator that switches between them.

Equation (2.2) of Khan, Balakrishnan and Wake (2004), with the values of their Figure 1. x1 and x2 are the prey in each
habitat, and y is the predator. The rate of migration sets the unit of time.

p1      the prey's growth rate, net of emigration
k       the carrying capacity of each habitat
beta    the predator's feeding rate
delta   the rate at which prey are converted into predators
mu1     the predator's death rate
"""

from continuation import pydstool as dst


def generator():
    spec = dst.args(name="logistic-symmetric")
    spec.pars = {
        "p1": 1.3,
        "k": 1.8,
        "beta": 0.6,
        "delta": 0.7,
        "mu1": 0.3,
    }
    spec.fnspecs = {
        "m": (["u", "v"], "u*v/(u + v)"),
    }
    spec.varspecs = {
        "x1": "p1*x1*(1 - x1/k) + x2 - beta*m(x1, x2)*y",
        "x2": "p1*x2*(1 - x2/k) + x1 - beta*m(x1, x2)*y",
        "y": "(-mu1 + delta*beta*m(x1, x2))*y",
    }
    spec.ics = {"x1": 1.4, "x2": 1.4, "y": 4.2}
    spec.xdomain = {state: [0, dst.Inf] for state in spec.varspecs}
    return dst.Generator.Vode_ODEsystem(spec)
