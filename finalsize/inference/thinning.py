"""How many steps make a draw, where the user has not said. It depends on the problem alone."""

from finalsize.inference.engines import Engine
from finalsize.inference.settings import Settings
from finalsize.inference.trials import FEWEST_FOR_TRIAL, digraph_thinning
from finalsize.likelihood.problem import Problem
from samplers.metropolis import Metropolis

DEAR_EVALUATION = 2e-4  # seconds, by the plan: a default run of them takes about ten


def default_thinning(
    problem: Problem, settings: Settings, engine: Engine, cores: int | None
) -> int:
    """The sampler's usual thinning, unless a trial shows that another would be better."""
    sampler = engine.sampler
    if settings.moves != "blocks":
        return settings.thin
    if isinstance(sampler, Metropolis):
        dear = sampler.target.seconds > DEAR_EVALUATION
        return 1 if dear and sampler.easy else settings.thin
    hopeless = any(note.code == "improper" for note in engine.notes)
    long = settings.chains * settings.draws >= FEWEST_FOR_TRIAL
    if settings.sampler == "digraph" and long and not hopeless:
        return digraph_thinning(problem, sampler, cores)
    return settings.thin
