"""Code for lanes gives the same bits in all its forms, and is compiled only when that pays."""

import math
import platform
import re
from typing import NamedTuple

import mpmath
import numba
import numpy as np
import pytest
from scipy import stats

from samplers import elementary, kernels
from samplers.compiled import compilable
from samplers.kernels import Account
from samplers.lanes import product_error
from samplers.leaps import Leaps, Variates, acceptance_rate
from samplers.target import Target

RNG = np.random.default_rng(1)
ORDINARY = RNG.choice([-1, 1], 601) * 10 ** RNG.uniform(-18, 2.8, 601)
EXTREME = np.array([0, -1, 1e-310, 1e150, -800, 800, math.inf, -math.inf, math.nan])


class Room(NamedTuple):
    scratch: np.ndarray


@compilable
def functions(position, gradient, room):
    x, found = position[0], room.scratch
    found[0], found[1] = elementary.exp_and_expm1(x)
    found[2], found[3] = elementary.log(x), elementary.log1p(x)
    found[4] = product_error(x, x / 3)
    return 0.0


def tabulate(points, lanes):
    target = Target(functions, Room(np.zeros(5)), 1e-7, lanes)
    return target.watched(points[:, None], lambda room: room.scratch)[1]


def test_exp_and_log_are_right_to_the_last_places(uncompiled):
    with uncompiled():
        found = tabulate(ORDINARY, lanes=True)
    exact = [mpmath.exp, mpmath.expm1, mpmath.log, mpmath.log1p]
    for column, (function, least) in enumerate(zip(exact, [-708, -708, 0, -1], strict=True)):
        inside = least < ORDINARY
        wanted = [float(function(x)) for x in ORDINARY[inside]]
        assert found[inside, column] == pytest.approx(wanted, rel=5e-16, abs=0)


def test_they_overflow_and_refuse_as_numpy_does(uncompiled):
    with uncompiled(), np.errstate(all="ignore"):
        found = tabulate(EXTREME, lanes=True)
        tiny_is_zero = np.where(np.abs(EXTREME) < 1e-307, 0, EXTREME)
        wanted = [np.exp(EXTREME), np.expm1(EXTREME), np.log(tiny_is_zero), np.log1p(EXTREME)]
    np.testing.assert_allclose(found[:, :4].T, wanted, rtol=5e-16)


def test_all_four_forms_give_the_same_bits(uncompiled, always_compiled):
    points = np.append(ORDINARY, EXTREME)
    with uncompiled():
        forms = [tabulate(points, lanes) for lanes in (True, False)]
    forms += [tabulate(points, lanes) for lanes in (True, False)]
    for form in forms[1:]:
        np.testing.assert_array_equal(form, forms[0])


def test_the_machine_code_has_vector_instructions():
    from llvmlite.binding import get_host_cpu_features

    from samplers.lane_types import VECTOR

    if platform.machine() in ("arm64", "aarch64"):
        instruction = r"fmul(\.2d|\s+v\d+\.2d)"
    elif get_host_cpu_features().get("avx2"):
        instruction = r"vmulpd.*%[yz]mm"
    else:
        pytest.skip("this processor has neither AVX2 nor NEON")

    def machine_code(kind):
        square = numba.njit(kind(kind), no_cpython_wrapper=True)(lambda x: x * x + 1.0)
        return square.inspect_asm(square.signatures[0])

    assert re.search(instruction, machine_code(VECTOR))
    assert not re.search(instruction, machine_code(numba.float64))


def test_compiling_waits_until_it_pays(monkeypatch, tmp_path):
    monkeypatch.delenv("FINALSIZE_COMPILE", raising=False)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    ways = (lambda: "plain", lambda: "compiled")
    account = Account((functions,))
    assert account.call(0.1, *ways) == "plain"
    account.spent = kernels.COMPILE_SECONDS  # many small calls add up
    assert account.call(0.1, *ways) == "compiled"
    # In a later process the cache has it, and loading is quick once Numba is there.
    assert Account((functions,)).call(0.1, *ways) == "compiled"
    assert Account((tabulate,)).call(0.1, *ways) == "plain"
    assert Account((tabulate,)).call(0.1, *ways, foreseen=60.0) == "compiled"


def test_leaps_are_drawn_from_the_density_that_is_stated():
    """Weighted by normal / q, they must have a normal's moments, also along the stretched axes."""
    centre, factor = np.array([1.0, -2, 0]), np.array([[2.0, 0, 0], [1.9, 0.3, 0], [-1, 0.5, 0.1]])
    leaps = Leaps.about(centre, factor)
    points = leaps.made_from(Variates.draw(np.random.default_rng(1), 100_000, 3))
    white = np.linalg.solve(factor, points - centre[:, None])
    log_normal = stats.norm.logpdf(white).sum(axis=0)

    def largest_z(log_q):
        weighted = np.exp(log_normal - log_q) * (np.vstack([white, leaps.axes @ white]) ** 2 - 1)
        return np.max(np.abs(weighted.mean(axis=1)) / stats.sem(weighted, axis=1))

    assert largest_z(leaps.log_densities(points)) < 4
    assert largest_z(stats.multivariate_t(np.zeros(3), df=leaps.freedom).logpdf(white.T)) > 6


def test_the_acceptance_rate_of_leaps_is_foreseen():
    # Uniform leaps for the density 2 x are accepted at the rate E min(w, w') = 2/3.
    weights = np.linspace(0, 2, 2001)[1:]
    assert acceptance_rate(np.log(weights)) == pytest.approx(2 / 3, abs=1e-3)
    assert acceptance_rate(np.zeros(5)) == 1
    assert acceptance_rate(np.full(5, -math.inf)) == 0
