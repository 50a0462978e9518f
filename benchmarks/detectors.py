"""Every detector's cost per decision, with R and hmmlearn beside them, in one run."""

import logging
from datetime import date

import numpy as np
from hmmlearn.hmm import PoissonHMM

from benchmarks import r_surveillance
from benchmarks.timing import seconds
from statsis import periods
from statsis.detectors import DETECTORS
from statsis.detectors.base import Block, Detector
from statsis.detectors.sast import hmm
from statsis.evaluation import flat
from statsis.periods import Cadence

DECIDED = 500
PLACES = 5


def flat_block(detector: Detector, cadence: Cadence, mean: float, seed: int) -> Block:
    """Simulated counts that fill the whole look-back, so that each decision costs what it does in a long series."""
    random, back = np.random.default_rng(seed), detector.look_back(cadence)
    places = {
        f"place {n}": flat.simulate(random, back + DECIDED, mean, 50, weekdays=cadence == "day")
        for n in range(PLACES if detector.over_group else 1)
    }
    values = np.sum(list(places.values()), axis=0)
    for array in (values, *places.values()):
        array.flags.writeable = False
    return Block(date(2012, 1, 1), cadence, values, back, others=places if detector.over_group else {})


def cost(detector: Detector, cadence: Cadence) -> float:
    """Seconds a decision."""
    blocks = [flat_block(detector, cadence, mean, 0) for mean in flat.MEANS]
    return seconds(lambda: [detector.decide(block, {}) for block in blocks]) / DECIDED / len(blocks)


def hmm_fits() -> tuple[float, float]:
    """Seconds for statsis and for hmmlearn to fit three Poisson states to 30 counts, from a cold start."""
    logging.getLogger("hmmlearn").setLevel(logging.ERROR)
    windows = np.random.default_rng(0).poisson(100 * np.repeat([0.8, 1, 1.2], 10), (50, 30))
    pools = np.full(30, 100.0)
    ours = seconds(lambda: [hmm.fit(counts.astype(float), pools, hmm.first_guess()) for counts in windows])
    theirs = seconds(
        lambda: [PoissonHMM(3, n_iter=1000, tol=1e-3, random_state=0).fit(counts[:, None]) for counts in windows]
    )
    return ours / len(windows), theirs / len(windows)


def main() -> None:
    print("| Detector | µs by day | µs by week | µs by month |\n|---|--:|--:|--:|")
    costs = {}
    for name, kind in DETECTORS.items():
        costs[name] = found = {cadence: cost(kind.create(cadence), cadence) for cadence in kind.cadences}
        cells = (f"{found[cadence] * 1e6:.0f}" if cadence in found else "" for cadence in periods.SCALES)
        print(f"| `{name}` | {' | '.join(cells)} |")

    print()
    for name in ("sast-robust", "msj"):
        for cadence, own in costs[name].items():
            print(f"{name} by {cadence} costs {own / costs['sast+'][cadence]:.1f} times sast+")
    ours, theirs = hmm_fits()
    print(f"The HMM fit takes {ours * 1e6:.0f} µs; hmmlearn takes {theirs / ours:.0f} times as long")
    farrington = DETECTORS["farrington"].create("week")
    series = [flat_block(farrington, "week", mean, 0).values for mean in flat.MEANS]
    if in_r := r_surveillance.seconds_per_decision(series):
        print(
            f"R's farringtonFlexible takes {in_r * 1e3:.0f} ms, {in_r / costs['farrington']['week']:.0f} times as long"
        )
    else:
        print("R with the surveillance package is not installed, so farrington has no peer here")


if __name__ == "__main__":
    main()
