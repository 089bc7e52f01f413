"""How a posterior is sampled, and the defaults for each sampler."""

import secrets
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any

from finalsize.errors import InputError, suggest
from finalsize.spelling import flag_of

SAMPLER_NAMES = ("auto", "metropolis", "nuts", "emcee", "digraph", "quadrature", "reflecting")
OWNERS = {"target_accept": ("nuts",), "moves": ("digraph", "metropolis")}  # of some settings
MOST_CHAINS = 64
MOST_VALUES = 100_000_000  # chains x draws x results: 800 MB
# Measured by scripts/benchmarks/sampling.py: past this, NUTS gives more draws a second.
MOST_FOR_METROPOLIS = 20


@dataclass(frozen=True)
class Settings:
    """Everything but the data and the model that decides a run's draws."""

    sampler: str
    chains: int
    draws: int
    warmup: int
    thin: int
    seed: int
    target_accept: float = 0.8
    temperature: float = 1.0
    moves: str = "sweep"  # as in older runs. `choose` gives the default

    @classmethod
    def choose(cls, parameters: int, spline: bool, **given: Any) -> "Settings":
        """The defaults for a model, with `given` in their place where it is not None."""
        from samplers.ensemble import walkers_for

        given = {name: value for name, value in given.items() if value is not None}
        sampler = str(given.pop("sampler", "auto")).lower()
        if sampler not in SAMPLER_NAMES:
            raise InputError(f"Unknown sampler '{sampler}'. {suggest(sampler, SAMPLER_NAMES)}")
        if sampler == "auto":
            sampler = "nuts" if spline or parameters > MOST_FOR_METROPOLIS else "metropolis"
        for option, owners in OWNERS.items():
            if option in given and sampler not in owners:
                raise InputError(
                    f"{flag_of(option)} is a setting of --sampler {' or '.join(owners)}, not of "
                    f"{sampler}."
                )
        if sampler == "metropolis" and given.get("moves") == "paper":
            raise InputError("--moves paper is a setting of --sampler digraph, not of metropolis.")
        walkers = walkers_for(parameters)
        draws, warmup, thin = {
            "metropolis": (2000, 1000, 4 * parameters if spline else 2 + parameters // 3),
            "nuts": (1500, 1000, 1) if spline else (1000, 500, 1),
            "emcee": (100 * walkers, 40 * walkers, 4 + 2 * parameters),
            "digraph": (2000, 400, 8),
            "quadrature": (2000, 0, 1),
            "reflecting": (25_000, 500, 1) if parameters == 1 else (25_000, 200, 10),
        }[sampler]
        defaults = cls(sampler, 4, draws, warmup, thin, secrets.randbelow(10**9))
        if sampler in OWNERS["moves"] and given.setdefault("moves", "blocks") == "blocks":
            # For the digraph sampler, `fit` then finds `thin` by a trial.
            defaults = replace(defaults, thin=4 if sampler == "digraph" else thin)
        if spline:  # whose variance makes a funnel
            defaults = replace(defaults, target_accept=0.95)
        return replace(defaults, **given)

    def __post_init__(self) -> None:
        for name, least, most in [
            ("chains", 1, MOST_CHAINS),
            ("draws", 1, MOST_VALUES),
            ("warmup", 0, MOST_VALUES),
            ("thin", 1, 1_000_000),
            ("seed", 0, 2**63 - 1),
        ]:
            value = getattr(self, name)
            if not isinstance(value, Integral) or not least <= int(value) <= most:
                raise InputError(f"--{name} must be a whole number from {least} to {most:,}.")
            object.__setattr__(self, name, int(value))
        if not (isinstance(self.target_accept, Real) and 0.5 <= self.target_accept < 1):
            raise InputError("--target-accept must be at least 0.5 and below 1.")
        if not (isinstance(self.temperature, Real) and 0 < self.temperature <= 1):
            raise InputError("--temperature must be above 0 and at most 1.")
        if self.moves not in ("blocks", "sweep", "paper"):
            raise InputError(f"--moves is blocks, sweep or paper, not '{self.moves}'.")
        if self.sampler == "digraph" and self.temperature != 1:
            raise InputError("A temperature needs the exact likelihood: use another sampler.")

    @property
    def steps(self) -> int:
        """Of all chains, with warm-up."""
        return self.chains * (self.warmup + self.draws) * self.thin

    def check_size(self, results: int) -> None:
        """Refuse a run that would not fit in memory."""
        values = self.chains * (self.draws + self.warmup) * (results + 8)
        if values > MOST_VALUES:
            raise InputError(
                f"{self.chains} chains of {self.draws + self.warmup:,} draws would hold "
                f"{values:,} numbers, past the limit of {MOST_VALUES:,}. Keep fewer draws, and "
                "use --thin to run as long."
            )
