"""The earlier model of group defence, in which predation grows with the prey in the other habitat.

Equation (1) of Bhatt, Khan and Jaju. x1 and x2 are the prey in each habitat, and y is the predator.

alpha1, alpha2   the prey's growth rate in each habitat
eps1, eps2       the rate at which prey leave each habitat (the inverse strength of the barrier)
p12, p21         the probability that prey who leave reach the other habitat
beta1, beta2     the predator's feeding rate in each habitat
delta1, delta2   the rate at which prey from each habitat are converted into predators
mu               the predator's death rate
n                how sharply the predator switches
"""

from continuation import pydstool as dst


def generator():
    spec = dst.args(name="group-defence-1999")
    spec.pars = {
        "mu": 0.01,
        "alpha1": 0.015,
        "alpha2": 0.025,
        "eps1": 0.02,
        "eps2": 0.03,
        "p12": 0.3,
        "p21": 0.2,
        "beta1": 0.01,
        "beta2": 0.02,
        "delta1": 0.5,
        "delta2": 0.3,
        "n": 2,
    }
    spec.fnspecs = {
        "exposed": (["here", "there"], "there/(1 + (here/there)**n)"),
    }
    spec.varspecs = {
        "x1": "(alpha1 - eps1)*x1 + eps2*p21*x2 - beta1*exposed(x1, x2)*y",
        "x2": "(alpha2 - eps2)*x2 + eps1*p12*x1 - beta2*exposed(x2, x1)*y",
        "y": "(-mu + delta1*beta1*exposed(x1, x2) + delta2*beta2*exposed(x2, x1))*y",
    }
    spec.ics = {"x1": 1.8, "x2": 1.8, "y": 0.13}
    spec.xdomain = {state: [0, dst.Inf] for state in spec.varspecs}
    return dst.Generator.Vode_ODEsystem(spec)
