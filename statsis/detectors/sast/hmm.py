"""The three-state Poisson hidden Markov model of Hwang and Park, section 4.2.

count(t) ~ Poisson(growth[state(t)] * pool(t)). A period whose count or pool is NaN has no emission:
the chain passes through it and learns nothing. Counts and pools must be above 0.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from statsis.libraries import np
from statsis.stats.compiled import Floats, kernel

FALLING, STEADY, GROWING = 0, 1, 2
STATES = 3

TOLERANCE = 1e-3
MAX_ITERATIONS = 1000
MAX_GROWTH = 1.5
RESET_FALLING = 0.99
RESET_GROWING = 1.01
LEAST_INITIAL = 1e-12
NEGLIGIBLE_LOG = -700.0
UNVISITED = 1e-200
"""A state with less weight than this keeps its parameters, which would otherwise be 0 / 0."""


class Model(NamedTuple):
    growth: Floats
    """gamma: the ratio of count to pool in each state."""
    transition: Floats
    """A: from the row's state to the column's."""
    initial: Floats
    """pi: the state of the window's first period."""


def first_guess() -> Model:
    transition = np.full((STATES, STATES), 0.01) + 0.97 * np.eye(STATES)
    return Model(np.array([0.95, 1.0, 1.05]), transition, np.full(STATES, 1 / STATES))


@kernel
def _ratio(log_ratio: float) -> float:
    """exp of a number up to 0. Most are 0 or far below it, and exp is slowest where it underflows."""
    if log_ratio == 0:
        return 1.0
    return math.exp(log_ratio) if log_ratio > NEGLIGIBLE_LOG else 0.0


@kernel
def _emissions(counts: Floats, pools: Floats, growth: Floats, emission: Floats) -> None:
    """Poisson likelihoods over the largest of each period, since the likelihoods themselves underflow."""
    log_falling, log_growing = np.log(growth[FALLING]), np.log(growth[GROWING])
    for t in range(len(counts)):
        # Log ratios to the steady state, in which the factorial cancels.
        falling = counts[t] * log_falling - (growth[FALLING] - 1) * pools[t]
        growing = counts[t] * log_growing - (growth[GROWING] - 1) * pools[t]
        if np.isnan(falling):
            falling = growing = 0.0
        best = max(falling, 0.0, growing)
        emission[t, FALLING] = _ratio(falling - best)
        emission[t, STEADY] = _ratio(-best)
        emission[t, GROWING] = _ratio(growing - best)


@kernel
def _smooth(emission: Floats, transition: Floats, initial: Floats, posterior: Floats, moves: Floats) -> None:
    """The E-step: each period's state probabilities, and the expected number of each move."""
    length = len(emission)
    # Equation 4.4, scaled to sum to 1. `posterior` holds the forward probabilities until the next pass.
    for t in range(length):
        total = 0.0
        for j in range(STATES):
            prior = initial[j]
            if t:
                prior = 0.0
                for i in range(STATES):
                    prior += posterior[t - 1, i] * transition[i, j]
            posterior[t, j] = prior * emission[t, j]
            total += posterior[t, j]
        for j in range(STATES):
            posterior[t, j] /= total
    # Equations 4.5 to 4.7 in one pass: P(i at t, j at t + 1) = P(j at t + 1) P(i at t | j, counts to t).
    # The last period needs no correction, which is to say that beta(T) = 1.
    moves[:] = 0.0
    for t in range(length - 2, -1, -1):
        falling = steady = growing = 0.0
        for j in range(STATES):
            from_falling = posterior[t, FALLING] * transition[FALLING, j]
            from_steady = posterior[t, STEADY] * transition[STEADY, j]
            from_growing = posterior[t, GROWING] * transition[GROWING, j]
            scale = posterior[t + 1, j] / (from_falling + from_steady + from_growing)
            moves[FALLING, j] += from_falling * scale
            moves[STEADY, j] += from_steady * scale
            moves[GROWING, j] += from_growing * scale
            falling += from_falling * scale
            steady += from_steady * scale
            growing += from_growing * scale
        posterior[t, FALLING], posterior[t, STEADY], posterior[t, GROWING] = falling, steady, growing


@kernel
def _update_growth(counts: Floats, pools: Floats, posterior: Floats, growth: Floats) -> None:
    """Equation 4.10, with each state kept on its own side of 1."""
    for state in (FALLING, GROWING):
        cases = exposure = 0.0
        for t in range(len(counts)):
            if not np.isnan(counts[t] + pools[t]):
                cases += posterior[t, state] * counts[t]
                exposure += posterior[t, state] * pools[t]
        if min(cases, exposure) < UNVISITED:
            continue
        ratio = cases / exposure
        if state == FALLING:
            growth[state] = RESET_FALLING if ratio > 1 else ratio
        else:
            growth[state] = RESET_GROWING if ratio < 1 else min(ratio, MAX_GROWTH)


@kernel
def _update_transition(moves: Floats, floor: float, transition: Floats) -> None:
    """Equation 4.9, floored so that no move becomes impossible."""
    for i in range(STATES):
        visits = moves[i, FALLING] + moves[i, STEADY] + moves[i, GROWING]
        if visits < UNVISITED:
            continue
        total = 0.0
        for j in range(STATES):
            total += max(moves[i, j] / visits, floor)
        for j in range(STATES):
            transition[i, j] = max(moves[i, j] / visits, floor) / total


@kernel
def _parameters(model: Model) -> Floats:
    return np.concatenate((model.growth, model.transition.ravel(), model.initial))


@kernel
def _close(these: Floats, those: Floats) -> bool:
    return bool(np.abs(these - those).max() < TOLERANCE)


@kernel
def fit(counts: Floats, pools: Floats, model: Model) -> Floats:
    """Algorithm 1: improve `model` in place by EM, and return each period's state probabilities under it."""
    growth, transition, initial = model
    length = len(counts)
    emission = np.empty((length, STATES))
    posterior = np.empty((length, STATES))
    moves = np.empty((STATES, STATES))
    previous = landmark = _parameters(model)
    _emissions(counts, pools, growth, emission)
    _smooth(emission, transition, initial, posterior, moves)
    for iteration in range(1, MAX_ITERATIONS + 1):
        _update_growth(counts, pools, posterior, growth)
        _update_transition(moves, 1 / length, transition)
        # Equation 4.8. The floor lets the next window start in another state.
        for state in range(STATES):
            initial[state] = max(posterior[0, state], LEAST_INITIAL)
        _emissions(counts, pools, growth, emission)
        _smooth(emission, transition, initial, posterior, moves)
        # A ratio can drift across 1, be reset and drift again without end. Such a loop comes back to a
        # landmark that is moved at each power of two (Brent's method).
        current = _parameters(model)
        if _close(current, previous) or _close(current, landmark):
            break
        previous = current
        if iteration & (iteration - 1) == 0:
            landmark = current
    return posterior


def known_states(counts: Floats, pools: Floats, model: Model) -> Floats:
    """Each period's state probabilities under a model that is known."""
    emission, found = np.empty((2, len(counts), STATES))
    _emissions(counts, pools, model.growth, emission)
    _smooth(emission, model.transition, model.initial, found, np.empty((STATES, STATES)))
    return np.asarray(found)
