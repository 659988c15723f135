"""The natural size of each state, read off the model itself.

Every estimate here changes with the units exactly as its state does, which is what frees the solvers from units.
"""

import numpy as np

from continuation.model.field import Array, Field

# A state at zero is tried between these sizes, to see how far it must go to matter.
SMALLEST, LARGEST = 1e-20, 1e20
# A state matters once it changes the Jacobian by this share of the fastest rate.
NOTICEABLE = 0.1
MOST_PUSHED = 1e3
# What is left of an equation, relative to its terms, says nothing below this.
ROUNDING = 1e-9


def fastest_rate(jacobian: Array) -> float:
    """Roughly the spectral radius of |J|, from its closed loops of length up to four, on which units cancel."""
    links = np.abs(jacobian)
    two = links @ links
    loops = (
        links.diagonal().max(),
        (two * links.T).sum(axis=1).max() ** (1 / 3),
        (two * two.T).sum(axis=1).max() ** 0.25,
    )
    return float(max(loops))


def state_scales(field: Field, inputs: Array, width: float) -> Array:
    """Scales at `inputs`, for a field whose unknowns are the states and a parameter that ranges over `width`."""
    n = field.shape[0]
    with np.errstate(all="ignore"):
        values, jacobian = field(inputs)
        values[~np.isfinite(values)], jacobian[~np.isfinite(jacobian)] = 0, 0
        links, scales = abs(jacobian[:, :n]), abs(inputs[:n])
        rate = fastest_rate(links) or 1.0
        values[abs(values) < ROUNDING * (links @ scales)] = 0
        # A state is at least as large as the parameter, the others, or what is left of its equation can push it,
        # though a range much wider than the region of interest must not blur a state whose size is known.
        forcing = abs(values) + abs(jacobian[:, n : n + 1]).sum(axis=1) * width
        pushed = np.maximum(forcing, NOTICEABLE * (links * scales).max(axis=1)) / rate
        if scales.all():
            return np.minimum(np.maximum(pushed, scales), MOST_PUSHED * scales)

        own_rates = np.maximum(links.diagonal(), NOTICEABLE * rate)
        absent, scales = scales == 0, np.clip(pushed, scales, MOST_PUSHED * scales)
        _drive(field, inputs, scales, own_rates)
        scales[absent] = np.maximum(scales, forcing / own_rates)[absent]
        _drive(field, inputs, scales, own_rates)
        for state in np.flatnonzero(scales == 0).tolist():
            scales[state] = _reach(field, inputs, state, jacobian[:, :n], rate)
        _drive(field, inputs, scales, own_rates)
        for state in np.flatnonzero(scales == 0).tolist():  # linear, and driven by nothing: size it by what it drives
            if scales[state] == 0:
                felt = (links[:, state] > 0) & (scales > 0)
                scales[state] = (scales * own_rates / links[:, state])[felt].min() if felt.any() else 1.0
                _drive(field, inputs, scales, own_rates)
    return scales


def _drive(field: Field, inputs: Array, scales: Array, own_rates: Array) -> None:
    """Size the states that have no scale yet by how far the others, moved by theirs, would drive them."""
    n, moved = len(scales), inputs.copy()
    while not scales.all():
        moved[:n] = inputs[:n] + scales * np.linspace(0.3, 0.7, n)  # unequal, so that differences do not cancel
        values, jacobian = field(moved)
        driven = np.where(abs(values) < ROUNDING * (abs(jacobian[:, :n]) @ abs(moved[:n])), 0, abs(values)) / own_rates
        new = (scales == 0) & (driven > 0) & np.isfinite(driven)
        if not new.any():
            return
        scales[new] = driven[new]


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
    return float(high) / NOTICEABLE**0.5
