"""`mle` on 200 small, awkward studies, against a search that shares no code with it."""

import pytest

from tests.test_finalsize.inference.second_opinion import (
    DROP,
    Search,
    codes,
    contradictions,
    finite_limits,
    quiet_mle,
    random_model,
)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(200))
def test_a_random_model(seed):
    people, options = random_model(seed)
    estimate = quiet_mle(people, **options)
    search, warned = Search(estimate.problem, seed), codes(estimate)
    shortfall = search.maximum(30) - estimate.log_likelihood
    limits = list(finite_limits(estimate, estimate.headlines))
    limits = [limits[number] for number in search.rng.permutation(len(limits))[:4]]
    drops = []
    for limit in limits:
        height = search.held(*limit, 6)
        if not warned and height < estimate.log_likelihood - DROP - 0.01:
            height = max(height, search.held(*limit, 60))
        drops.append(float(estimate.log_likelihood - height))
    print({"seed": seed, "shortfall": float(shortfall), "codes": sorted(warned), "drops": drops})

    assert shortfall < 1e-3 or warned & {"several_peaks", "numerical_bound"}
    # A smaller drop proves a limit wrong. A greater one may be the check's own failure to climb,
    # which only a surface that drew a warning excuses.
    assert all(drop > DROP - 0.01 for drop in drops) or "unverified_limit" in warned
    assert all(drop < DROP + 0.01 for drop in drops) or warned
    assert not contradictions(estimate)
