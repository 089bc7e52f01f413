"""Verdicts against refits with weaker priors. `pytest -s` on this file prints the counts."""

import itertools

import numpy as np
import pandas as pd
import pytest

import finalsize as fs

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::finalsize.FinalsizeWarning")]

MODEL = {"susceptibility": "exposed", "infectivity": "exposed"}
RESULTS = ["rate", "susceptibility[exposed=yes]", "infectivity[exposed=yes]"]
# The default priors to the power 1/4, and for the rate with Jeffreys's behaviour at 0.
WEAKER = {
    "rate": "gamma(0.5, 0.25)",
    "log_susceptibility": "normal(0, 4)",
    "log_infectivity": "normal(0, 4)",
}


def simulated(households, chance, ratio, seed):
    rng = np.random.default_rng(seed)
    household = np.repeat(np.arange(households), 2 + np.arange(households) % 4)
    index = (np.diff(household, prepend=-1) > 0) * 1
    exposed = rng.choice(["no", "yes"], len(index))
    people = {"household": household, "index": index, "infected": index, "exposed": exposed}
    truth = dict(zip(RESULTS, [-np.log1p(-chance), ratio, 1], strict=True))
    return fs.simulate(pd.DataFrame(people), values=truth, seed=seed, **MODEL)


def largest_move(run, other, name):
    """Of the median and the limits, on the log scale and in standard deviations."""
    first, second = (np.quantile(np.log(r.draws(name)), [0.025, 0.5, 0.975]) for r in (run, other))
    return np.abs(first - second).max() / (np.ptp(first) / 3.92)


@pytest.mark.parametrize("first_seed", [0, 1000])
def test_few_misses_and_few_false_alarms(first_seed):
    rows = []
    designs = itertools.product([6, 15, 40, 100, 300], [0.05, 0.15, 0.3, 0.6], [0.1, 0.5, 2])
    for seed, design in enumerate(designs, first_seed):
        data = simulated(*design, seed)
        run = fs.fit(data, seed=seed, cores=1, **MODEL)
        weaker = fs.fit(data, seed=seed, cores=1, priors=WEAKER, **MODEL)
        verdicts = fs.prior_sensitivity(run).summary()["verdict"]
        rows += [(largest_move(run, weaker, name), verdicts[name]) for name in RESULTS]
    moves, verdicts = pd.DataFrame(rows).T.to_numpy()
    counts = pd.crosstab(pd.cut(moves.astype(float), [0, 0.25, 0.5, 1, np.inf]), verdicts)
    print(counts)
    cleared = (counts["data decide"] / counts.sum(axis=1)).to_numpy()
    assert counts.sum(axis=1).iloc[[0, -1]].min() >= 30
    assert cleared[0] >= 0.95
    assert cleared[-1] <= 0.05
