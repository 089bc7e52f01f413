"""Results share the work of a summary, and each still gets the numbers of its own draws."""

import numpy as np
import pytest

import finalsize as fs
from finalsize.inference.runs import summary
from samplers.diagnostics import Ranking, effective_size, r_hat


def results(chains, length):
    rng = np.random.default_rng(1)
    x = rng.normal(size=(chains, length)) * np.linspace(1, 2, chains)[:, None]
    x = x[:, np.sort(rng.integers(length, size=length))]  # with repeats
    nearly = x.copy()
    nearly[0, 1] = 9  # which a glimpse of the draws misses
    scales = {"log": x, "rate": np.exp(x), "alias": np.exp(x), "escape": np.exp(-np.exp(x) / 50)}
    return scales | {
        "nearly": nearly,
        "capped": np.minimum(x, 1),
        "square": x**2,
        "constant": np.ones_like(x),
    }


@pytest.mark.parametrize(("chains", "length", "walkers"), [(4, 500, 1), (1, 403, 1), (2, 800, 8)])
def test_each_row_is_what_its_draws_give_alone(chains, length, walkers):
    posterior = results(chains, length)
    rows = summary.summary_rows(posterior, walkers)
    assert list(rows) == list(posterior)
    for name, draws in posterior.items():
        alone = [*np.quantile(draws, [0.5, 0.025, 0.975]), draws.mean(), draws.std()]
        alone += [effective_size(draws, walkers, part) for part in ("bulk", "tail")]
        np.testing.assert_allclose(rows[name], [*alone, r_hat(draws, walkers)], rtol=1e-11)


def test_scales_are_sorted_once_but_folded_each_on_its_own(monkeypatch):
    made = []
    monkeypatch.setattr(summary, "Ranking", lambda *given: made.append(1) or Ranking(*given))
    rows = summary.summary_rows(dict(list(results(4, 500).items())[:4]), 1)
    assert len(made) == 1
    assert rows["log"][-1] != rows["rate"][-1]


def test_changing_one_result_leaves_its_aliases():
    run = fs.fit("cokids", "cokids-household", draws=20, warmup=20, chains=1, seed=1)
    for name, draws in run.posterior.items():
        assert np.array_equal(draws, run.problem.quantities.value(name, run.coefficients))
        draws[:] = 0
