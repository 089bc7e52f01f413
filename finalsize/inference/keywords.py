"""The options of sampling, each defined once. `finalsize/keywords.py` says how."""

from functools import partial
from typing import Annotated, TypedDict

from finalsize.keywords import Option
from finalsize.model.keywords import Options

_sampling = partial(Option, metavar="N", panel="Sampling")


class SamplerOptions(TypedDict, total=False):
    """The fields of `Settings`, but for the seed. None is the same as leaving one out."""

    sampler: Annotated[
        str | None,
        _sampling(
            "`auto`, `metropolis`, `nuts`, `emcee`, `digraph`, `quadrature` or `reflecting`.",
            metavar="NAME",
            default="auto",
        ),
    ]
    chains: Annotated[
        int | None, _sampling("By default 4, or 1 for each of many simulated studies.")
    ]
    draws: Annotated[int | None, _sampling("Kept for each chain; the default suits the sampler.")]
    warmup: Annotated[int | None, _sampling("Draws that are made first and not kept.")]
    thin: Annotated[int | None, _sampling("Steps for each draw.")]
    target_accept: Annotated[
        float | None,
        _sampling("For `nuts`, the share to accept: higher means smaller steps.", metavar="P"),
    ]
    temperature: Annotated[
        float | None,
        _sampling("The power of the likelihood, as for WBIC.", metavar="T", default=1.0),
    ]
    moves: Annotated[
        str | None,
        _sampling(
            "For `digraph`: edges in `blocks`, a `sweep` of each, or the `paper`'s one edge. For "
            "`metropolis`: proposals in `blocks`, or a `sweep` step by step.",
            metavar="NAME",
            default="blocks",
        ),
    ]


class SamplingOptions(SamplerOptions, total=False):
    """All the fields of `Settings`."""

    seed: Annotated[int | None, _sampling("By default one is drawn, and recorded.")]


class FitOptions(SamplingOptions, Options, total=False):
    """The options of sampling, of the model and of reading."""
