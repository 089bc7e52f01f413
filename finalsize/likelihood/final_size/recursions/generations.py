"""The Reed-Frost chain binomial, cut off after a number of generations.

The plain twin, for all generations, is `reed_frost` in `likelihood/reference.py`.
"""

import numpy as np

from finalsize.likelihood.final_size.recursions.one_case import list_pairs
from finalsize.likelihood.final_size.recursions.outcomes import (
    Setting,
    expose,
    list_outcomes,
    list_parts,
)
from samplers.kernels import kernel


@kernel
def infected_within(setting: Setting, generations: int) -> np.ndarray:
    """Chance of each outcome after `generations` of at least 1.

    The first generation is infected by the index cases or from outside. The state is a pair
    (infected a generation ago, infected now), whose difference is the cases who act next.
    """
    outcomes = list_outcomes(setting.possible)
    first, second, pairs = list_pairs(outcomes)
    total, kinds = outcomes.counts.shape
    hits, parts = np.empty(total, np.int64), np.empty(total, np.int64)
    chance, hazard = np.empty(total), np.empty(kinds)

    states, probability = np.zeros(pairs), np.zeros(total)
    states[0] = 1.0
    for generation in range(generations):
        following, probability = np.zeros(pairs), np.zeros(total)
        for infected in range(total):
            found = list_parts(outcomes, total - 1 - infected, hits)
            for earlier in parts[: list_parts(outcomes, infected, parts)]:
                mass = states[first[earlier] + second[infected]]
                if mass == 0.0:
                    continue
                acting = setting.index if generation == 0 else outcomes.counts[infected - earlier]
                for kind in range(kinds):
                    hazard[kind] = setting.community[kind] if generation == 0 else 0.0
                    for case in range(kinds):
                        hazard[kind] += acting[case] * setting.rates[kind, case]
                expose(outcomes, total - 1 - infected, hazard, 1.0, chance)
                for position in range(found):
                    after = infected + hits[position]
                    following[first[infected] + second[after]] += mass * chance[position]
                    probability[after] += mass * chance[position]
        states = following
    return probability
