"""`mle` on several cores."""

import threading

import pandas as pd
import pytest

import finalsize as fs
from finalsize.inference.maximum import peaks, surface, walk
from tests.test_finalsize.inference.second_opinion import quiet_mle

# Nobody with the lower x is infected, so the surface is hard and every round of walks takes place.
SEPARATED = pd.DataFrame(
    {"index": 1, "susceptible": 1, "secondary": [0, 0, 1], "x": [0, 1, 1], "frequency": [3, 4, 2]}
)


@pytest.fixture
def threads(monkeypatch):
    """Treats every likelihood as dear, and gathers the threads in which walks run."""
    seen, from_peak = set(), walk.Walk.from_peak

    def noted(self):
        seen.add(threading.get_ident())
        return from_peak(self)

    monkeypatch.setattr(surface, "DEAR_SECONDS", 0)
    monkeypatch.setattr(walk.Walk, "from_peak", noted)
    return seen


@pytest.mark.parametrize(
    ("data", "options"), [("tecumseh", {}), (SEPARATED, {"susceptibility": "x"})]
)
def test_no_bit_depends_on_the_cores(threads, data, options):
    alone = quiet_mle(data, cores=1, **options)
    assert threads == {threading.get_ident()}
    shared = quiet_mle(data, cores=3, **options)
    assert len(threads) > 1
    pd.testing.assert_frame_equal(alone.summary(), shared.summary(), check_exact=True)
    assert (alone.log_likelihood, alone.notes) == (shared.log_likelihood, shared.notes)


def test_a_higher_point_restarts_the_search_from_any_thread(threads, monkeypatch):
    def not_at_all(ground):
        return peaks.Peak(ground, [surface.Spot(ground.typical, ground.height(ground.typical)[0])])

    right = fs.mle("tecumseh").log_likelihood
    monkeypatch.setattr(peaks.Peak, "search", not_at_all)
    alone, shared = (fs.mle("tecumseh", cores=cores) for cores in (1, 3))
    assert alone.log_likelihood == shared.log_likelihood == pytest.approx(right, abs=1e-9)
    pd.testing.assert_frame_equal(alone.summary(), shared.summary(), check_exact=True)


def test_progress_is_told_in_the_callers_thread_and_reaches_the_end(threads):
    told = []
    fs.mle("tecumseh", cores=2, progress=lambda *both: told.append((*both, threading.get_ident())))
    done, total, where = zip(*told, strict=True)
    assert list(done) == sorted(set(done))
    assert done[-1] == total[-1]
    assert set(where) == {threading.get_ident()}


@pytest.mark.parametrize("cores", [0, 1.5, "2"])
def test_cores_are_counted(cores):
    with pytest.raises(fs.InputError, match="cores"):
        fs.mle("tecumseh", cores=cores)
