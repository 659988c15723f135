"""The natural size of each state, read off the model itself.

Every estimate here changes with the units exactly as its state does, which is what frees the solvers from units.
"""

import numpy as np

from continuation.model.field import Array, Field

# A state at zero is tried between these sizes, to see how far it must go to matter.
SMALLEST, LARGEST = 1e-20, 1e20
# A state matters once it changes the Jacobian by this share of the fastest rate.
NOTICEABLE = 0.1


def fastest_rate(jacobian: Array) -> float:
    """Roughly the spectral radius of |J|, from its closed loops of length up to four, on which units cancel."""
    links = np.abs(jacobian)
    two = links @ links
    loops = (links.diagonal().max(), (two * links.T).sum(axis=1).max() ** (1 / 3), (two * two.T).sum(axis=1).max() ** 0.25)
    return float(max(loops))


def state_scales(field: Field, inputs: Array, width: float) -> Array:
    """Scales at `inputs`, for a field whose unknowns are the states and a parameter that ranges over `width`."""
    n = field.shape[0]
    scales = np.abs(inputs[:n])
    with np.errstate(all="ignore"):
        values, jacobian = (np.nan_to_num(part, posinf=0, neginf=0) for part in field(inputs))
        rate = fastest_rate(jacobian[:, :n]) or 1.0
        links = np.abs(jacobian[:, :n]) / rate
        np.fill_diagonal(links, 0)
        # A state is at least as large as the parameter, or what is left of its equation, can push it...
        pushed = (np.abs(values) + np.abs(jacobian[:, n:]).sum(axis=1) * width) / rate
        # ...though a range much wider than the region of interest must not blur a state whose size is known.
        scales = np.where(scales > 0, np.clip(pushed, scales, 1e3 * scales), pushed)
        scales = _spread(links, scales)
        for state in np.flatnonzero(scales == 0):
            scales[state] = _reach(field, inputs, state, jacobian[:, :n], rate)
        scales = _spread(links, scales)
        for state in np.flatnonzero(scales == 0):  # linear, and driven by nothing: size it by what it drives
            felt = (links[:, state] > 0) & (scales > 0)
            scales[state] = (scales[felt] / links[felt, state]).min() if felt.any() else 1.0
    return scales


def _spread(links: Array, scales: Array) -> Array:
    """A state is at least as large as the others drive it."""
    for _ in scales:
        driven = np.maximum(scales, NOTICEABLE * (links * scales).max(axis=1))
        if driven.all() or (driven == scales).all():
            return driven
        scales = driven
    return scales


def _reach(field: Field, inputs: Array, state: int, jacobian: Array, rate: float) -> float:
    """How far `state` must move for the nonlinear terms to matter, or 0 if they never do."""
    moved, n = inputs.copy(), len(jacobian)

    def matters(size: float) -> bool:
        moved[state] = size
        change = field(moved)[1][:, :n] - jacobian
        return not fastest_rate(change) < NOTICEABLE * rate

    if matters(SMALLEST) or not matters(LARGEST):
        return 0.0
    low, high = SMALLEST, LARGEST
    while high > 2 * low:
        middle = np.sqrt(low * high)
        low, high = (low, middle) if matters(middle) else (middle, high)
    return float(high)
