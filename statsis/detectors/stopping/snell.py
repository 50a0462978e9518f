"""The optimal time to declare an outbreak within a season (Tenzin, Pchelintsev and Pergamenchtchikov).

The Roberts statistic is kept in units of the uniform prior: S(0) = 1 and S(n) = eta(n) S(n - 1) + 1. As eta has
mean 1 without an outbreak, the Snell envelope less S, which is the gain from waiting, obeys

    gain(n, S) = max(0, 1 - lambda S + E gain(n + 1, eta S + 1)),    gain(N, S) = 0.

It falls as S rises, so the rule is a boundary: stop once S reaches the point where the gain is 0.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

from statsis.libraries import np
from statsis.stats.compiled import Floats, kernel

HIGHEST_PRICE = 0.5
"""The largest lambda. It keeps the boundary at 2 or more, so that evidence against an outbreak never stops the rule."""
_OUTCOMES = 512
_EXACT_OUTCOMES = 64
_EXACT_POPULATIONS, _POPULATIONS = 24, 6


class Problem(NamedTuple):
    horizon: int
    """N. The rule may alarm at 1 to N - 1."""
    usual: float
    """The mean count without an outbreak: theta* times the population."""
    ratio: float
    """Theta over theta*."""
    population: float = math.inf
    """D. Infinite for the Poisson limit."""
    size: float = math.inf
    """The negative binomial's or beta-binomial's size. Infinite without overdispersion."""
    alpha: float = 0.05
    over_prior: bool = False
    """Whether alpha bounds the paper's P(tau < nu), rather than an alarm in a season without an outbreak."""
    nodes: int = 96
    """The points of the grid in log S."""


class Boundary(NamedTuple):
    susceptible: Floats
    limits: Floats
    """The least S that stops the rule, by period from 0 to N - 1 and by `susceptible`."""
    false_alarm: float

    def at(self, period: int, susceptible: float) -> float:
        if len(self.susceptible) == 1:
            return float(self.limits[period, 0])
        return float(np.interp(susceptible, self.susceptible, self.limits[period]))


@lru_cache(maxsize=8192)
def calibrate(problem: Problem) -> float:
    """Equation 5: the largest lambda, the price of a period's delay, whose false-alarm probability is within alpha."""
    tables = _tables(problem)
    # S(n) - n is a martingale and the boundary is at least 1 / lambda, so alpha / N is safe by Doob's inequality.
    low, high = problem.alpha / problem.horizon, HIGHEST_PRICE
    if _solve(problem, tables, high).false_alarm <= problem.alpha:
        return high
    while high > low * 1.005:
        middle = math.sqrt(low * high)
        low, high = (middle, high) if _solve(problem, tables, middle).false_alarm <= problem.alpha else (low, middle)
    return low


@lru_cache(maxsize=8192)
def boundary(problem: Problem, price: float) -> Boundary:
    """Equation 4's stopping rule for a lambda, with its false-alarm probability."""
    return _solve(problem, _tables(problem), price)


def _tables(problem: Problem) -> tuple[Floats, Floats]:
    """The numbers of susceptible people to solve for, and the outcomes of a period from each."""
    horizon, usual, ratio, population, size = problem[:5]
    susceptible = np.array([population], dtype=float)
    if population < math.inf:
        cases = horizon * usual * ratio
        span = min(population, math.ceil(cases + 8 * math.sqrt(cases * (1 + usual * ratio / size))))
        points = int(span) + 1 if span <= _EXACT_POPULATIONS else _POPULATIONS
        susceptible = np.linspace(population - span, population, points).round()
    return susceptible, _outcomes(susceptible, float(usual), float(ratio), float(population), float(size))


def _solve(problem: Problem, tables: tuple[Floats, Floats], price: float) -> Boundary:
    horizon = problem.horizon
    # The gain is under N, so no boundary is above N / lambda.
    grid = np.exp(np.arange(problem.nodes) * (math.log(2 * horizon / price) / (problem.nodes - 1)))
    # A stop at n is false if nu > n, which has prior probability (N - n) / (N + 1).
    false = (horizon - np.arange(horizon)) / (horizon + 1) if problem.over_prior else np.ones(horizon)
    return Boundary(tables[0], *_induct(grid, tables[1], false, price))


@kernel
def log_chance(cases: float, mean: float, susceptible: float, population: float, size: float) -> float:
    """The log of f(y | x), for `cases` = x - y, where `mean` is the mean count in a whole population."""
    arrangements = -math.lgamma(cases + 1)
    clustering = math.lgamma(cases + size) - math.lgamma(size) if size < np.inf else 0.0
    if population == np.inf:
        if size == np.inf:
            return arrangements + cases * math.log(mean) - mean
        return arrangements + clustering - cases * math.log1p(size / mean) - size * math.log1p(mean / size)
    theta, spared = mean / population, susceptible - cases
    arrangements += math.lgamma(susceptible + 1) - math.lgamma(spared + 1)
    if size == np.inf:
        return arrangements + cases * math.log(theta) + spared * math.log1p(-theta)
    # Theta varies between periods, as a beta variable with parameters `size` and `rest`.
    rest = size * (1 - theta) / theta
    return arrangements + clustering + _log_rising(rest, spared, susceptible, size)


@kernel
def _log_rising(rest: float, spared: float, susceptible: float, size: float) -> float:
    """log [G(rest + spared) G(rest + size) / (G(rest) G(rest + size + susceptible))], G being the gamma function."""
    total = 0.0
    for sign, start, steps in ((1.0, rest, size), (-1.0, rest + spared, size + susceptible - spared)):
        if start < 1e6:
            total += sign * (math.lgamma(start + steps) - math.lgamma(start))
        else:
            # Stirling's formula: the difference of two such large logarithms would be mostly rounding.
            total += sign * ((start - 0.5) * math.log1p(steps / start) + steps * (math.log(start + steps) - 1))
    return total


@kernel
def _outcomes(susceptible: Floats, usual: float, ratio: float, population: float, size: float) -> Floats:
    """For each state, outcomes in rising order: the chance of it or a higher one, eta, and the next state.

    A next state of 2.25 is a quarter of the way from state 2 to state 3. A chance of 0 ends the list.
    """
    table = np.zeros((len(susceptible), _OUTCOMES + 1, 3))
    counts, chances = np.empty(_OUTCOMES), np.empty(_OUTCOMES)
    for state, left in enumerate(susceptible):
        mean = usual if population == np.inf else usual * left / population
        sd = math.sqrt(mean + mean * mean / size)
        least = math.sqrt(np.floor(max(mean - 7 * sd, 0.0)))
        most = min(np.ceil(mean + 8 * sd + 16 * (1 + mean / size)), left)
        # Every count if they fit, and otherwise runs of counts that are even in the square root.
        found, start, total = 0, np.rint(least * least), 0.0
        while start <= most:
            root = math.sqrt(start)
            step = (math.sqrt(most + 1) - root) / (_OUTCOMES - found)
            width = max(np.rint(step * (2 * root + step)), 1.0)
            counts[found] = start + (width - 1) / 2
            chances[found] = width * math.exp(log_chance(counts[found], usual, left, population, size))
            found, start, total = found + 1, start + width, total + chances[found]

        row, above, chance, eta, cases = 0, 1.0, 0.0, 0.0, 0.0
        for k in range(found):
            log_eta = log_chance(counts[k], usual * ratio, left, population, size)
            log_eta -= log_chance(counts[k], usual, left, population, size)
            share = chances[k] / total
            chance, cases = chance + share, cases + share * counts[k]
            eta += share * math.exp(min(log_eta, 100.0))
            # Where there are many outcomes, neighbours are pooled: finely in the upper tail, which decides alarms.
            if chance > 0 and (found <= _EXACT_OUTCOMES or chance >= max(0.08 * above, 1e-10) or k == found - 1):
                after = 0.0
                for lower in range(state):
                    gap = susceptible[lower + 1] - susceptible[lower]
                    after += min(max((left - cases / chance - susceptible[lower]) / gap, 0.0), 1.0)
                table[state, row, 0], table[state, row, 1], table[state, row, 2] = above, eta / chance, after
                row, above, chance, eta, cases = row + 1, above - chance, 0.0, 0.0, 0.0
    return table


@kernel
def _induct(grid: Floats, outcomes: Floats, false: Floats, price: float) -> tuple[Floats, float]:
    """Lemma 4 from N backwards: the boundary, and (Proposition 6) the probability of a false alarm.

    `gain` and `risk` are the gain and that probability if the rule goes on. They are smooth across the
    boundary, which is why they, and not the envelope, are what is interpolated.
    """
    horizon, states = len(false), len(outcomes)
    limits = np.zeros((horizon, states))
    gain, risk = np.zeros((horizon, states, len(grid))), np.zeros((horizon, states, len(grid)))
    per_width = np.empty(len(grid) - 1)
    for node in range(len(per_width)):
        per_width[node] = 1 / (grid[node + 1] - grid[node])
    stops_from = 0.0
    for n in range(horizon - 1, -1, -1):
        stop_risk = false[n + 1] if n + 1 < horizon else 0.0
        for node, roberts in enumerate(grid):
            waiting = False
            for state in range(states):
                value, chance, cell, k = 1 - price * roberts, 0.0, 0, 0
                while outcomes[state, k, 0] > 0:
                    above, after = outcomes[state, k, 0], outcomes[state, k, 1] * roberts + 1
                    if after >= stops_from:
                        chance += above * stop_risk
                        break
                    while grid[cell + 1] < after:
                        cell += 1
                    along = (after - grid[cell]) * per_width[cell]
                    lower = int(outcomes[state, k, 2])
                    toward = outcomes[state, k, 2] - lower
                    next_gain, next_risk = 0.0, 0.0
                    for side in range(1 + (toward > 0)):
                        share, x = toward if side else 1 - toward, lower + side
                        next_gain += share * (gain[n + 1, x, cell] * (1 - along) + gain[n + 1, x, cell + 1] * along)
                        next_risk += share * (risk[n + 1, x, cell] * (1 - along) + risk[n + 1, x, cell + 1] * along)
                    k += 1
                    probability = above - max(outcomes[state, k, 0], 0.0)
                    value += probability * max(next_gain, 0.0)
                    chance += probability * (next_risk if next_gain > 0 else stop_risk)
                gain[n, state, node], risk[n, state, node] = value, chance
                waiting = waiting or value > 0
                if value <= 0 and not limits[n, state]:
                    before = gain[n, state, node - 1]
                    limits[n, state] = grid[node - 1] + before / (before - value) / per_width[node - 1]
            if not waiting:
                stops_from = roberts
                break
    return limits, risk[0, states - 1, 0]
