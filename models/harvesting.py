"""Prey in two habitats, with a predator and a harvest that both switch to the larger group.

Equation (1) of Bhatt, Owen and Jaju (2011). x1 and x2 are the prey in each habitat, and y is the predator.

alpha1, alpha2   the prey's growth rate in each habitat
eps1, eps2       the rate at which prey leave each habitat (the inverse strength of the barrier)
p12, p21         the probability that prey who leave reach the other habitat
beta1, beta2     the predator's feeding rate in each habitat
c1, c2           the rate at which prey from each habitat are converted into predators
delta1, delta2   the harvesting rate in each habitat
mu               the predator's death rate
n                how sharply the predator and the harvest switch

Options:

system           1 to 6: the paper's choice of the switching functions k (predator) and h (harvest)
k, h             a formula in z and the parameters, such as "1/(1 + 2*z^n)", in place of that choice
"""

import continuation as ct
from continuation import pydstool as dst

MULTIPLICATIVE = "1/(1 + z**n)"
EXPONENTIAL = "exp(-z**n)"
SYSTEMS = {
    1: (MULTIPLICATIVE, "1"),
    2: (EXPONENTIAL, "1"),
    3: (MULTIPLICATIVE, MULTIPLICATIVE),
    4: (EXPONENTIAL, EXPONENTIAL),
    5: (MULTIPLICATIVE, EXPONENTIAL),
    6: (EXPONENTIAL, MULTIPLICATIVE),
}


def checked(name, formula, parameters):
    """PyDSTool runs a formula as code, so text from outside goes through the parser first."""
    draft = {"name": "harvesting", "parameters": parameters, "equations": {"z": "0"}, "initial": {}}
    model = ct.Model.from_dict({**draft, "auxiliaries": {name: str(formula)}})
    return model.to_dict()["auxiliaries"][name]


def generator(system=5, k=None, h=None):
    if system not in SYSTEMS:
        raise ct.InputError(f"system must be a whole number from 1 to 6, not {system!r}.")
    spec = dst.args(name="harvesting")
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
        "delta1": 0.0001,
        "delta2": 0.0005,
        "c1": 0.1,
        "c2": 0.1,
        "n": 1,
    }
    spec.fnspecs = {
        "k": (["z"], SYSTEMS[system][0] if k is None else checked("k", k, spec.pars)),
        "h": (["z"], SYSTEMS[system][1] if h is None else checked("h", h, spec.pars)),
    }
    spec.varspecs = {
        "x1": "(alpha1 - eps1)*x1 + eps2*p21*x2 - beta1*x1*k(x2/x1)*y - delta1*x1*h(x2/x1)",
        "x2": "(alpha2 - eps2)*x2 + eps1*p12*x1 - beta2*x2*k(x1/x2)*y - delta2*x2*h(x1/x2)",
        "y": "(-mu + c1*beta1*x1*k(x2/x1) + c2*beta2*x2*k(x1/x2))*y",
    }
    spec.ics = {"x1": 7, "x2": 6.6, "y": 0.12}
    spec.xdomain = {state: [0, dst.Inf] for state in spec.varspecs}
    return dst.Generator.Vode_ODEsystem(spec)
