"""The Gibbs sampler for Markov switching with jumps. Equation numbers are those of Lu, Zeng and Chen's paper.

    z(t) = x(t) + J(t) xi(t)                                              (6)
    x(t) = drift[s(t)] + carry[s(t)] x(t-1) + effects . regressors(t) + e(t)   (7)

In the paper's symbols the quiet state has drift a00 and carry a10, the outbreak state a00 + a01 and a10 + a11.
The series comes in units of its noise. A chain is one vector: the effects, then the entries named below.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from statsis.detectors.msj import draws
from statsis.detectors.msj.draws import Stream
from statsis.libraries import np
from statsis.stats import triangular
from statsis.stats.compiled import Floats, Ints, kernel

# Counted from the end of a chain. The leaving probabilities are 1 - p00 and 1 - p11.
QUIET_DRIFT, QUIET_CARRY, OUTBREAK_DRIFT, OUTBREAK_CARRY = -9, -8, -7, -6
NOISE, JUMP_VARIANCE, LEAVE_QUIET, LEAVE_OUTBREAK, JUMP_RATE = -5, -4, -3, -2, -1

# The columns of a sweep's row: the last period's two probabilities, the outbreak size, and from there on the chain.
OUTBREAK, JUMP, SIZE, CHAIN = range(4)

# Table 2, with its variances read as those of a series whose noise is 10 cases.
EXTRA_DRIFT_VARIANCE, EXTRA_CARRY_VARIANCE = 4.0, 3.0
CARRY_MEAN, EXTRA_CARRY_MEAN = 0.15, 0.6
SHAPE, NOISE_MEAN, JUMP_VARIANCE_MEAN = 3.0, 1.0, 5.0
# These are firmer than Table 2's. Under those, a quiet state with a carry near 1 or a run of jumps explains a wave as
# well as an outbreak does, and the seed decides which explanation the sampler stays with.
QUIET_DRIFT_VARIANCE, QUIET_CARRY_VARIANCE = 0.25**2, 0.05**2
QUIET_LEAVES, QUIET_STAYS = 2.0, 18.0
OUTBREAK_LEAVES, OUTBREAK_STAYS = 0.4, 39.6
JUMPS, NO_JUMPS = 5.0, 495.0

LEAST_SHARE_OF_SWEEPS = 0.02
QUIET_MARGIN = 1 / 3
"""The share of the doubt that the remaining sweeps would be allowed, by which a quiet decision must be over."""
REDRAWS = 4
SLICE_STEPS = 20
STANDS_OUT = 3.0
"""A chain starts with the periods that are this many units high taken as jumps or as outbreak."""


class Stopping(NamedTuple):
    burn_in: int
    most_sweeps: int
    alpha: float


@kernel
def is_clear(doubt: float, kept: int, stopping: Stopping) -> bool:
    """A sequential test of whether more sweeps would leave the score on its side of the threshold.

    `doubt` is the probability of no outbreak, summed over the sweeps that were kept. An alarm needs it to be under
    `alpha` a sweep. The margins grow with `most_sweeps`, so that a higher one steadies every decision.
    """
    share, allowed = kept / stopping.most_sweeps, stopping.alpha * kept
    if share < LEAST_SHARE_OF_SWEEPS:
        return False
    is_clearly_outbreak = doubt < allowed * math.sqrt(share)
    is_clearly_quiet = doubt > allowed + QUIET_MARGIN * (stopping.alpha * stopping.most_sweeps - allowed)
    return is_clearly_outbreak or is_clearly_quiet


@kernel
def first_chain(prior: Floats, least_size: float) -> Floats:
    """Where every chain starts: at about the priors' means, with an outbreak that is large enough to be allowed."""
    chain = np.zeros(len(prior) - QUIET_DRIFT)
    for j in range(len(prior)):
        chain[j] = prior[j, 0]
    chain[QUIET_CARRY], chain[OUTBREAK_CARRY] = CARRY_MEAN, CARRY_MEAN + EXTRA_CARRY_MEAN
    chain[OUTBREAK_DRIFT] = max(1.0, 1.1 * least_size * (1 - chain[OUTBREAK_CARRY]))
    chain[NOISE], chain[JUMP_VARIANCE] = NOISE_MEAN, JUMP_VARIANCE_MEAN
    chain[LEAVE_QUIET], chain[LEAVE_OUTBREAK], chain[JUMP_RATE] = 0.02, 0.05, 0.02
    return chain


@kernel
def outbreak_size(chain: Floats) -> float:
    """Section 3.1: the outbreak state's long-run mean less the quiet state's."""
    size: float = chain[OUTBREAK_DRIFT] / (1 - chain[OUTBREAK_CARRY]) - chain[QUIET_DRIFT] / (1 - chain[QUIET_CARRY])
    return size


@kernel
def is_allowed(chain: Floats, least_size: float) -> bool:
    """Algorithm 1's test. The outbreak's mean must also clear the baseline, or a flat series could be all outbreak."""
    if not (abs(chain[QUIET_CARRY]) < 1 and abs(chain[OUTBREAK_CARRY]) < 1):
        return False
    return outbreak_size(chain) > least_size and chain[OUTBREAK_DRIFT] > least_size * (1 - chain[OUTBREAK_CARRY])


@kernel
def _log_density_with_jump(error: float, chain: Floats) -> float:
    """Of an error that is noise alone, or noise and a jump; less a constant."""
    wide: float = chain[NOISE] + chain[JUMP_VARIANCE]
    weight = chain[JUMP_RATE] / (1 - chain[JUMP_RATE]) * math.sqrt(chain[NOISE] / wide)
    half_square = 0.5 * error * error
    return math.log(weight + math.exp(half_square / wide - half_square / chain[NOISE])) - half_square / wide


@kernel
def draw_states(
    x: Floats, last_z: float, shifts: Floats, chain: Floats, stream: Stream, filtered: Floats, states: Ints
) -> None:
    """FFBS. Fills `filtered` with P(s(t) = 1 | x up to t), and `states` with one path. Period 0 is only a lag.

    The last period's jump is integrated out, so that the score does not hang on whether one was drawn. That jump
    must then be the next thing to be drawn.
    """
    last, half_precision = len(x) - 1, 0.5 / chain[NOISE]
    quiet_drift, quiet_carry = chain[QUIET_DRIFT], chain[QUIET_CARRY]
    outbreak_drift, outbreak_carry = chain[OUTBREAK_DRIFT], chain[OUTBREAK_CARRY]
    for t in range(1, last + 1):  # For now, `filtered` holds how many times likelier the quiet state makes the period.
        now = (x[t] if t < last else last_z) - shifts[t]
        quiet, outbreak = now - quiet_drift - quiet_carry * x[t - 1], now - outbreak_drift - outbreak_carry * x[t - 1]
        if t < last:
            log_ratio = (outbreak * outbreak - quiet * quiet) * half_precision
        else:
            log_ratio = _log_density_with_jump(quiet, chain) - _log_density_with_jump(outbreak, chain)
        filtered[t] = math.exp(min(max(log_ratio, -200.0), 200.0))
    enter, stay = chain[LEAVE_QUIET], 1 - chain[LEAVE_OUTBREAK]
    quiet = outbreak = 1.0  # In proportion to their probabilities, so that no period waits for a division.
    for t in range(1, last + 1):
        quiet *= filtered[t]
        total = quiet + outbreak
        filtered[t] = outbreak / total  # (32)
        if not 1e-100 < total < 1e100:
            quiet, outbreak = quiet / total, outbreak / total
        quiet, outbreak = (1 - enter) * quiet + (1 - stay) * outbreak, enter * quiet + stay * outbreak  # (31)
    if_quiet = if_outbreak = 1.0
    for t in range(last, 0, -1):
        weight = filtered[t] * if_outbreak  # (35)
        is_outbreak = draws.uniform(stream) * (weight + (1 - filtered[t]) * if_quiet) < weight
        states[t] = is_outbreak
        if_quiet, if_outbreak = (enter, stay) if is_outbreak else (1 - enter, 1 - stay)


@kernel
def draw_jumps(z: Floats, x: Floats, shifts: Floats, states: Ints, chain: Floats, stream: Stream) -> float:
    """Draw each J(t) with its size integrated out, then the size, and set x(t). Returns P(J = 1) of the last period."""
    noise, jump_variance, last = chain[NOISE], chain[JUMP_VARIANCE], len(z) - 1
    prior_odds = chain[JUMP_RATE] / (1 - chain[JUMP_RATE])
    known_carry, variance, base_odds, chance = np.nan, 0.0, 0.0, 0.0
    for t in range(last, -1, -1):
        surprise, next_carry = z[t] - shifts[t], 0.0
        if t:  # The first period has no lag, and is taken to be at the baseline but for noise and a jump.
            own = 2 * states[t]
            surprise -= chain[QUIET_DRIFT + own] + chain[QUIET_CARRY + own] * x[t - 1]
        if t < last:
            following = 2 * states[t + 1]
            next_carry = chain[QUIET_CARRY + following]
            surprise -= next_carry * (x[t + 1] - shifts[t + 1] - chain[QUIET_DRIFT + following] - next_carry * z[t])
        if next_carry != known_carry:
            known_carry = next_carry
            variance = noise * jump_variance / (noise + (1 + next_carry * next_carry) * jump_variance)  # v(t) of (27)
            base_odds = prior_odds * math.sqrt(variance / jump_variance)
        pull = surprise / noise
        exponent, lot = 0.5 * variance * pull * pull, draws.uniform(stream)
        x[t] = z[t]
        if t < last and lot * (1 - exponent) > base_odds:  # No jump, and no need of exp, as exp(e) <= 1 / (1 - e).
            continue
        odds = base_odds * math.exp(min(exponent, 600.0))  # (30)
        if lot * (1 + odds) < odds:
            x[t] -= variance * pull + math.sqrt(variance) * draws.normal(stream)  # (27)
        if t == last:
            chance = odds / (1 + odds)
    return chance


@kernel
def draw_coefficients(precision: Floats, pull: Floats, least_size: float, chain: Floats, stream: Stream) -> None:
    """Algorithm 1: a draw from the normal (36) with this precision and mean precision^-1 pull, if it is allowed."""
    n = len(pull)
    lower, half_solved, trial = np.empty((n, n)), np.empty(n), chain.copy()
    triangular.factor(precision, pull, 1e-6, lower, half_solved)
    # Back substitution yields the four constrained coefficients first, so a refused draw costs only those.
    for _ in range(REDRAWS):
        for i in range(n - 1, -1, -1):
            rest = half_solved[i] + draws.normal(stream)
            for j in range(i + 1, n):
                rest -= lower[j, i] * trial[j]
            trial[i] = rest / lower[i, i]
            if i == n - 4 and not is_allowed(trial, least_size):
                break
        else:
            for i in range(n):
                chain[i] = trial[i]
            return
    # Nearly all the mass is forbidden, as in explosive growth. A slice step on each coefficient has the same target.
    for i in range(n):
        rest, old = pull[i], chain[i]
        for j in range(n):
            if j != i:
                rest -= precision[max(i, j), min(i, j)] * chain[j]
        mean = rest / precision[i, i]
        reach = math.sqrt((old - mean) * (old - mean) - 2 * math.log(draws.uniform(stream)) / precision[i, i])
        low, high = mean - reach, mean + reach
        for _ in range(SLICE_STEPS):
            chain[i] = low + (high - low) * draws.uniform(stream)
            if is_allowed(chain, least_size):
                break
            low, high = (chain[i], high) if chain[i] < old else (low, chain[i])
            chain[i] = old


@kernel
def _regression(
    x: Floats, regressors: Floats, gram: Floats, states: Ints, prior: Floats, noise: float
) -> tuple[Floats, Floats]:
    """The lower triangle of the precision (38), and the bracket of (37)."""
    k = regressors.shape[1]
    precision, pull = np.zeros((k + 4, k + 4)), np.zeros(k + 4)
    for t in range(1, len(x)):
        drift, lag, now = k + 2 * states[t], x[t - 1], x[t]
        for j in range(k):
            precision[drift, j] += regressors[t, j]
            precision[drift + 1, j] += regressors[t, j] * lag
            pull[j] += regressors[t, j] * now
        precision[drift, drift] += 1
        precision[drift + 1, drift] += lag
        precision[drift + 1, drift + 1] += lag * lag
        pull[drift] += now
        pull[drift + 1] += lag * now
    for i in range(k + 4):
        pull[i] /= noise
        for j in range(i + 1):
            precision[i, j] = (gram[i, j] if i < k else precision[i, j]) / noise
    for j in range(k):
        precision[j, j] += 1 / prior[j, 1]
        pull[j] += prior[j, 0] / prior[j, 1]
    # Table 2 has independent priors on the quiet state's coefficient and on what an outbreak adds to it.
    precision[k, k] += 1 / QUIET_DRIFT_VARIANCE
    precision[k + 1, k + 1] += 1 / QUIET_CARRY_VARIANCE
    for i, variance in ((k, EXTRA_DRIFT_VARIANCE), (k + 1, EXTRA_CARRY_VARIANCE)):
        precision[i, i] += 1 / variance
        precision[i + 2, i] -= 1 / variance
        precision[i + 2, i + 2] += 1 / variance
    pull[k + 1] += CARRY_MEAN / QUIET_CARRY_VARIANCE - EXTRA_CARRY_MEAN / EXTRA_CARRY_VARIANCE
    pull[k + 3] += EXTRA_CARRY_MEAN / EXTRA_CARRY_VARIANCE
    return precision, pull


@kernel
def _set_shifts(regressors: Floats, chain: Floats, shifts: Floats) -> None:
    for t in range(len(shifts)):
        shift = 0.0
        for j in range(regressors.shape[1]):
            shift += regressors[t, j] * chain[j]
        shifts[t] = shift


@kernel
def _draw_variances_and_rates(
    z: Floats, x: Floats, shifts: Floats, states: Ints, least_noise: float, chain: Floats, stream: Stream
) -> None:
    n = len(z)
    errors = jump_squares = jumps = outbreaks = starts = ends = 0.0
    for t in range(n):
        error = x[t] - shifts[t]
        if t:
            error -= chain[QUIET_DRIFT + 2 * states[t]] + chain[QUIET_CARRY + 2 * states[t]] * x[t - 1]
            errors += error * error
        jumps += x[t] != z[t]
        jump_squares += (z[t] - x[t]) * (z[t] - x[t])
        if t > 1:
            outbreaks += states[t - 1]
            starts += states[t] > states[t - 1]
            ends += states[t] < states[t - 1]
    noise = (NOISE_MEAN * (SHAPE - 1) + errors / 2) / draws.gamma(stream, SHAPE + (n - 1) / 2)  # (39) to (42)
    chain[NOISE] = max(noise, least_noise)
    chain[JUMP_VARIANCE] = (JUMP_VARIANCE_MEAN * (SHAPE - 1) + jump_squares / 2) / draws.gamma(
        stream, SHAPE + jumps / 2
    )
    chain[LEAVE_QUIET] = draws.beta(stream, QUIET_LEAVES + starts, QUIET_STAYS + n - 2 - outbreaks - starts)  # (43)
    chain[LEAVE_OUTBREAK] = draws.beta(stream, OUTBREAK_LEAVES + ends, OUTBREAK_STAYS + outbreaks - ends)  # (44)
    chain[JUMP_RATE] = draws.beta(stream, JUMPS + jumps, NO_JUMPS + n - jumps)  # (45)


@kernel
def sample(
    z: Floats,
    usual: Floats,
    regressors: Floats,
    prior: Floats,
    least_size: float,
    least_noise: float,
    stopping: Stopping,
    stream: Stream,
) -> Floats:
    """Algorithm 2. A row for each sweep, the burn-in too, until the decision is clear.

    `prior` has the mean and variance of each effect. `usual`, a rough z without outbreak or jump, only sets the start.
    """
    n, k = regressors.shape
    x, shifts, filtered, states = z.copy(), np.empty(n), np.empty(n), np.zeros(n, np.int64)
    gram = np.zeros((k, k))
    for t in range(1, n):
        for i in range(k):
            for j in range(i + 1):
                gram[i, j] += regressors[t, i] * regressors[t, j]
    chain = first_chain(prior, least_size)

    # One period at a time, the sampler seldom turns a run of jumps into an outbreak. So each run of it starts
    # with lone spikes as jumps and other high periods as outbreak, and keeps only what the data support.
    for t in range(n):
        before, after = t - 1 if t else 1, t + 1 if t < n - 1 else t - 1
        beside = max(z[before] - usual[before], z[after] - usual[after])
        if z[t] - usual[t] > max(beside, 0.0) + max(STANDS_OUT, beside):
            x[t] = usual[t] + beside
    _set_shifts(regressors, chain, shifts)
    draw_states(x, x[n - 1], shifts, chain, stream, filtered, states)
    for t in range(1, n):
        if x[t] - usual[t] > STANDS_OUT:
            states[t] = 1

    rows, doubt = np.empty((stopping.most_sweeps, CHAIN + len(chain))), 0.0
    for sweep in range(stopping.most_sweeps):
        precision, pull = _regression(x, regressors, gram, states, prior, chain[NOISE])
        draw_coefficients(precision, pull, least_size, chain, stream)
        _set_shifts(regressors, chain, shifts)
        _draw_variances_and_rates(z, x, shifts, states, least_noise, chain, stream)
        draw_states(x, z[n - 1], shifts, chain, stream, filtered, states)
        rows[sweep, OUTBREAK] = filtered[n - 1]
        rows[sweep, JUMP] = draw_jumps(z, x, shifts, states, chain, stream)
        rows[sweep, SIZE] = outbreak_size(chain)
        for i in range(len(chain)):
            rows[sweep, CHAIN + i] = chain[i]
        if sweep >= stopping.burn_in:
            doubt += 1 - filtered[n - 1]
            if is_clear(doubt, sweep + 1 - stopping.burn_in, stopping):
                return rows[: sweep + 1]
    return rows
