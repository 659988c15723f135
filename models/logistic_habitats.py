"""Logistic prey in two unequal habitats, with a predator that switches between them.

Equation (2.1) of Khan, Balakrishnan and Wake (2004). x1 and x2 are the prey in each habitat, and y is the predator.
The paper gives no values for this model.

g1, g2           the prey's growth rate in each habitat, net of emigration
k                the carrying capacity of the first habitat
ratio            that of the second, as a multiple of k, so that k enriches both
e1, e2           the rate at which prey leave each habitat
p12, p21         the probability that prey who leave reach the other habitat
beta1, beta2     the predator's feeding rate in each habitat
delta1, delta2   the rate at which prey from each habitat are converted into predators
mu               the predator's death rate
"""

from continuation import pydstool as dst


def generator():
    spec = dst.args(name="logistic-habitats")
    spec.pars = {
        "g1": 0.3,
        "g2": 1.8,
        "k": 5,
        "ratio": 1,
        "e1": 1,
        "e2": 1,
        "p12": 1,
        "p21": 1,
        "beta1": 0.6,
        "beta2": 1.2,
        "delta1": 0.25,
        "delta2": 0.25,
        "mu": 0.3,
    }
    spec.fnspecs = {
        "m": (["u", "v"], "u*v/(u + v)"),
    }
    spec.varspecs = {
        "x1": "g1*x1*(1 - x1/k) + e2*p21*x2 - beta1*m(x1, x2)*y",
        "x2": "g2*x2*(1 - x2/(ratio*k)) + e1*p12*x1 - beta2*m(x1, x2)*y",
        "y": "(-mu + (delta1*beta1 + delta2*beta2)*m(x1, x2))*y",
    }
    spec.ics = {"x1": 1.4, "x2": 1.3, "y": 3.9}
    spec.xdomain = {state: [0, dst.Inf] for state in spec.varspecs}
    return dst.Generator.Vode_ODEsystem(spec)
