"""Where a simulation settles: on an equilibrium, on a cycle, or not at all."""

import numpy as np

from continuation._errors import ComputationError
from continuation.model import Model
from continuation.model.field import Array
from continuation.model.integration import integrate
from continuation.results import Orbit
from continuation.solvers.start import Finder

# The first run lasts this many of the slowest time scales at the start. Each later one is GROWTH times as long.
TIME_SCALES, GROWTH, RUNS = 30, 3, 7
STEPS = 100_000
# Newton's method finishes the job, so the simulation need not be accurate.
TOLERANCE = 1e-8
# A motion has closed if it returns this near, relative to its swing.
CLOSED = 1e-3


def horizon(jacobian: Array, time_scales: float = TIME_SCALES) -> float:
    """The length of a run that lasts so many of the Jacobian's slowest time scales."""
    rates = abs(np.linalg.eigvals(np.nan_to_num(jacobian, posinf=0, neginf=0)))
    rates = rates[rates > 1e-9 * rates.max()]
    return time_scales / float(rates.min()) if len(rates) else time_scales


def _late_half(model: Model, until: float, start: Array, steps: int) -> tuple[Array, Array]:
    times, states = integrate(model, until, start, tolerance=TOLERANCE, max_steps=steps, partial=True)
    late = times >= times[-1] / 2
    if late.sum() < 3:
        raise ComputationError("it failed at once.")
    return times[late], states[late]


def late_motion(model: Model, jacobian: Array) -> tuple[Array, Array]:
    """The second half of one short simulation from the model's initial state, where the Jacobian is as given."""
    return _late_half(model, horizon(jacobian), np.array(list(model.initial.values())), STEPS // 10)


def settle(finder: Finder) -> Orbit | Array:
    """The cycle or the equilibrium that a simulation from the initial state ends on."""
    system = finder.system
    model, state = system.model_at(finder.guess, finder.rest), finder.guess
    until = horizon(finder.evaluate(state)[1])
    rest = finder.newton(state)
    if rest is not None and (abs(rest - state) < 1e-6 * finder.scales).all():
        # From an equilibrium nothing would move, even if it is unstable.
        state = state + 1e-2 * finder.scales * np.linspace(1, 0.3, len(state)) * ~(system.invariant & (state == 0))
    for _ in range(RUNS):
        times, states = _late_half(model, until, state, STEPS)
        state, swings = states[-1], np.ptp(states, axis=0)
        if (swings < 1e-5 * np.maximum(finder.scales, abs(state))).all() and (rest := finder.newton(state)) is not None:
            return rest
        if orbit := _last_loop(model, times, states, swings + 1e-2 * finder.scales_around(states)):
            return orbit
        until = times[-1] * GROWTH
    raise ComputationError(
        "it settled on neither an equilibrium nor a cycle. The motion may be chaotic or quasi-periodic."
    )


def _last_loop(model: Model, times: Array, states: Array, swings: Array) -> Orbit | None:
    """The shortest final stretch of a motion that closes, if it has the size of the whole motion."""
    state = states[:, np.argmax(np.ptp(states, axis=0) / swings)]
    level = (state.min() + state.max()) / 2
    rows = np.flatnonzero((state[:-1] < level) & (state[1:] >= level))
    shares = (level - state[rows]) / (state[rows + 1] - state[rows])
    when = times[rows] + shares * (times[rows + 1] - times[rows])
    where = states[rows] + shares[:, None] * (states[rows + 1] - states[rows])
    for back in range(len(rows) - 2, -1, -1):
        loop = states[rows[back] : rows[-1] + 1]
        if (abs(where[back] - where[-1]) < CLOSED * swings).all() and (
            np.ptp(loop, axis=0) > 0.9 * np.ptp(states, axis=0) - 1e-3 * swings
        ).all():
            # The integrator's own steps crowd where the orbit is sharp, which makes them a good first mesh.
            period = when[-1] - when[back]
            steps = times[rows[back] + 1 : rows[-1]] - when[back]
            grid = np.unique(np.concatenate([[0, period], steps]))
            return Orbit(model.states, *integrate(model, period, where[back], times=grid, tolerance=TOLERANCE), 1)
    return None
