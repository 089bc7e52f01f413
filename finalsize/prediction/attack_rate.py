"""The attack rate that a fitted model expects in its own study, beside the crude one."""

import numpy as np
import pandas as pd

from finalsize.description.groups import populations
from finalsize.description.rates import crude_rates
from finalsize.errors import InputError
from finalsize.inference.runs.run import Run
from finalsize.prediction.fit_check import Repeat
from samplers.threads import long_work


def model_attack_rate(run: Run, *, draws: int | None = None, seed: int = 0) -> pd.DataFrame:
    """The posterior of the expected share of positive tests among those with a known outcome.

    The study is repeated as in `check_fit`, so that the share is of the same people as the crude
    rate, and has the same test errors and condition for being included.

    Returns:
        A row for each overall crude rate. `crude` has its `crude_lower` and `crude_upper`.
        `estimate`, `lower` and `upper` are the model's median and 95% credible interval, and
        `exact` is false if they rest on simulation.
    """
    repeat = Repeat.of(run, None, draws, seed)
    data, study = run.problem.prepared, repeat.study
    among = populations(data)
    households = np.array(
        [
            np.bincount(study.of_household, data.frequency * chosen, len(study.compositions))
            for chosen in among.values()
        ]
    )
    positives = np.zeros((len(among), len(repeat.coefficients)))
    with long_work("Computing the attack rate") as stage:
        for owners, some, chances in repeat.positives(stage):
            positives[:, some] += households[:, owners] @ (chances @ np.arange(chances.shape[2]))
    if np.isnan(positives).any():
        raise InputError("Under some draws, a household is too unlikely to be found with a case.")

    crude = crude_rates(data, [])[0]
    shares = positives / crude[["at_risk"]].where(crude[["at_risk"]] > 0).to_numpy()
    estimate, lower, upper = np.quantile(shares, [0.5, 0.025, 0.975], axis=1)
    names = {"level": "among", "estimate": "crude", "lower": "crude_lower", "upper": "crude_upper"}
    table = crude[list(names)].rename(columns=names)
    exact = households @ ~repeat.exact() == 0
    return table.assign(estimate=estimate, lower=lower, upper=upper, exact=exact)
