"""Effective sample size (ESS) and R-hat, for draws[chain, draw].

Each chain is split in two, so that a drift shows as a disagreement. With W the variance within
the halves and V that of all draws, R-hat is sqrt(V / W). With rho(t) the autocorrelation at lag t,
the ESS of N draws is N / (1 + 2 rho(1) + 2 rho(2) + ...). Both need a finite variance, so they are
applied to the normal scores of the draws' ranks. Tests hold them equal to ArviZ's.

If `walkers` is above 1, each chain is an ensemble whose draws run step by step through its
walkers. Its effective size then comes from the autocorrelation time, and R-hat compares only
whole ensembles.

References:
    Vehtari et al. (2021). Rank-normalization, folding, and localization: an improved R-hat for
    assessing convergence of MCMC. doi:10.1214/20-BA1221
"""

import math
from functools import cached_property, lru_cache
from statistics import NormalDist

import numpy as np

FEWEST_STEPS = 4
TAIL_LEVELS = (0.05, 0.95)


def effective_size(draws: np.ndarray, walkers: int = 1, method: str = "bulk") -> float:
    """The rank-normalised `bulk` size, the size for the `tail` quantiles, or for the `mean`."""
    if not varies(draws):
        return math.nan
    if method == "mean":
        return _size_for_mean(draws, walkers)
    ranking = Ranking(draws, walkers)
    return ranking.tail_size(ranking.values) if method == "tail" else ranking.bulk_size


def r_hat(draws: np.ndarray, walkers: int = 1) -> float:
    """Rank-normalised split R-hat. One chain is compared with itself; one ensemble is not."""
    if not varies(draws):
        return math.nan
    ranking = Ranking(draws, walkers)
    return ranking.r_hat(ranking.values)


def varies(draws: np.ndarray) -> bool:
    """Whether the draws are finite and not all the same, as every diagnostic needs."""
    return bool(draws.size and np.isfinite(draws).all() and draws.min() < draws.max())


class Ranking:
    """The order of some draws, which also serves any increasing or decreasing function of them.

    The bulk ESS depends on the order alone. The tail ESS and R-hat also depend on the scale, so
    they are given the `values` that the function takes in place of those here.

    Attributes:
        values: the distinct draws, from the least.
        places: each draw's position in `values`, [chain, draw].
        counts: how often each value was drawn.
    """

    def __init__(self, draws: np.ndarray, walkers: int = 1) -> None:
        self.values, places, self.counts = np.unique(
            np.asarray(draws, dtype=float), return_inverse=True, return_counts=True
        )
        self.places: np.ndarray = places.reshape(draws.shape)
        self.walkers = walkers
        self._sizes_at_cuts: dict[int, float] = {}

    def rescaled(self, draws: np.ndarray) -> np.ndarray | None:
        """The `values` of other draws, if those have exactly this order or its reverse."""
        if draws.shape != self.places.shape:
            return None
        values = np.empty(len(self.values))
        values[self.places] = draws
        monotone = (values[1:] > values[:-1]).all() or (values[1:] < values[:-1]).all()
        return values if monotone and np.array_equal(values[self.places], draws) else None

    def quantiles(self, values: np.ndarray, levels: tuple[float, ...]) -> np.ndarray:
        """NumPy's quantiles of the draws, without sorting them again."""
        position = np.array(levels) * (self.places.size - 1)
        rank = np.floor(position)
        neighbours = np.minimum([rank, rank + 1], self.places.size - 1)
        if values[0] > values[-1]:
            neighbours = self.places.size - 1 - neighbours
        below, above = values[np.searchsorted(self._cumulative, neighbours, side="right")]
        share, gap = position - rank, above - below
        return np.where(share < 0.5, below + gap * share, above - gap * (1 - share))

    @cached_property
    def bulk_size(self) -> float:
        """The ESS of the normal scores."""
        if self.places.shape[1] < FEWEST_STEPS * self.walkers:
            return math.nan
        if self.walkers > 1:
            return _size_for_mean(normal_scores(self.places), self.walkers)
        several = len(self.places) > 1
        return _size_of_halves(self._scores if several else normal_scores(_halves(self.places)))

    def tail_size(self, values: np.ndarray) -> float:
        """The lesser ESS of being below the 5% quantile, and of being below the 95% quantile."""
        sizes = []
        for quantile in self.quantiles(values, TAIL_LEVELS):
            below = values <= quantile
            cut = int(np.count_nonzero(below if values[0] < values[-1] else ~below))
            if cut not in self._sizes_at_cuts:  # an event has the same ESS as its opposite
                self._sizes_at_cuts[cut] = _size_for_mean(self.places < cut, self.walkers)
            sizes.append(self._sizes_at_cuts[cut])
        return min(sizes)

    def r_hat(self, values: np.ndarray) -> float:
        """The greater R-hat of the draws, and of their distances from the median (folding)."""
        chains, length = self.places.shape
        if length < 2 * FEWEST_STEPS or (chains == 1 and self.walkers > 1):
            return math.nan
        distances = np.abs(values - values[self._middle].mean())
        order = np.argsort(distances, kind="stable")  # which only has to merge two sorted runs
        folded = np.empty_like(order)
        folded[order] = np.cumsum(np.diff(distances[order], prepend=0) > 0)
        return max(self._bulk_r_hat, _r_hat_of_halves(normal_scores(folded[self._compared])))

    @cached_property
    def _cumulative(self) -> np.ndarray:
        return np.cumsum(self.counts)

    @cached_property
    def _compared(self) -> np.ndarray:
        """The places in the pieces of chain that R-hat compares."""
        places = self.places
        if len(places) == 1:
            places = places[:, : places.shape[1] // 2 * 2].reshape(2, -1)
        return _halves(places)

    @cached_property
    def _scores(self) -> np.ndarray:
        return normal_scores(self._compared)

    @cached_property
    def _middle(self) -> np.ndarray:
        """The two places between which the median of those pieces lies."""
        cumulative, half = np.bincount(self._compared.ravel()).cumsum(), self._compared.size // 2
        return np.searchsorted(cumulative, [half - 1, half], side="right")

    @cached_property
    def _bulk_r_hat(self) -> float:
        return _r_hat_of_halves(self._scores)


def normal_scores(places: np.ndarray) -> np.ndarray:
    """The normal quantile at (rank - 3/8) / (N + 1/4), for N whole numbers. Ties share a rank."""
    counts = np.bincount(places.ravel())
    twice_rank = 2 * np.cumsum(counts) - counts + 1
    return _scores_by_twice_rank(places.size)[twice_rank][places]


@lru_cache(maxsize=2)
def _scores_by_twice_rank(size: int) -> np.ndarray:
    """A mean rank is a multiple of a half, so one table serves all the results of a run."""
    levels = (np.arange(2, size + 1) / 2 - 3 / 8) / (size + 1 / 4)
    lower = np.fromiter(map(NormalDist().inv_cdf, levels.data), float, len(levels))
    return np.concatenate([[math.nan] * 2, lower, [0], -lower[::-1], [math.nan]])


def _halves(draws: np.ndarray) -> np.ndarray:
    """Each chain as two. One of odd length loses its middle draw."""
    half = draws.shape[1] // 2
    return np.vstack([draws[:, :half], draws[:, -half:]])


def _r_hat_of_halves(halves: np.ndarray) -> float:
    length = halves.shape[1]
    within, between = halves.var(axis=1, ddof=1).mean(), halves.mean(axis=1).var(ddof=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(np.sqrt((length - 1) / length + between / within))


def _size_for_mean(draws: np.ndarray, walkers: int) -> float:
    if draws.shape[1] < FEWEST_STEPS * walkers:
        return math.nan
    if walkers == 1:
        return _size_of_halves(_halves(draws).astype(float))
    return draws.size / autocorrelation_time(draws, walkers) if varies(draws) else math.nan


def _size_of_halves(halves: np.ndarray) -> float:
    """Sum the autocorrelations in pairs, while the pairs are positive and fall (Geyer's rule)."""
    if np.ptp(halves) < 1e-15:
        return float(halves.size)
    length, means = halves.shape[1], halves.mean(axis=1)
    covariance = _autocovariance(halves - means[:, None])
    within, overall = covariance[0] * length / (length - 1), covariance[0] + means.var(ddof=1)
    rho = 1 - (within - covariance) / overall
    rho[0] = 1
    pairs = rho[: 2 * max((length - 1) // 2, 1)].reshape(-1, 2).sum(axis=1)
    last = int(np.argmax(np.append(pairs[:-1] <= 0, True)))
    # Half of the next pair makes the sum steadier where successive draws are opposed.
    rest = rho[2 * last] if pairs[last] >= 0 else max(rho[2 * last], 0)
    time = 2 * np.minimum.accumulate(pairs[:last]).sum() - 1 + rest
    return float(halves.size / max(time, 1 / math.log10(halves.size)))


def autocorrelation_time(draws: np.ndarray, walkers: int) -> float:
    """Kept steps per independent draw of a walker, with Sokal's window as emcee chooses it.

    Deviations are taken from the mean of all walkers. Taken from each walker's own mean, as
    emcee does, they would hide a walker that has hardly moved, and flatter a short run.
    """
    steps = draws.shape[1] // walkers
    paths = draws[:, : steps * walkers].reshape(len(draws), steps, walkers)
    covariance = _autocovariance((paths - paths.mean()).swapaxes(1, 2).reshape(-1, steps))
    times = 2 * np.cumsum(covariance / covariance[0]) - 1
    settled = np.arange(steps) >= 5 * times
    return max(float(times[settled.argmax()] if settled.any() else times.max()), 1.0)


def _autocovariance(deviations: np.ndarray) -> np.ndarray:
    """At each lag, averaged over the rows. Zeros keep the Fourier transform from wrapping round."""
    length = deviations.shape[1]
    unit = 2 ** max(length.bit_length() - 2, 0)
    padded = unit * math.ceil(2 * length / unit)  # a length with small factors is quick
    spectra = np.fft.rfft(deviations, padded)
    power = (spectra.real**2 + spectra.imag**2).mean(axis=0)
    return np.fft.irfft(power, padded)[:length] / length
