"""Plots of results. Each draws on `ax`, or on a new figure, and returns the axes.

    finalsize.plots.estimates(run).figure.savefig("estimates.pdf")

What was found: `estimates`, `transmission_matrix`, `prior_posterior`, `pairs`, `hazard`, `forest`.
Whether to trust it: `trace`, `rank`, `final_sizes`. The data: `attack_rates`, `lexis`.
What it predicts: `prediction`, `scenarios`, `protection`.
"""

from finalsize.description.forest import attack_rates
from finalsize.report.plots.chains import rank, trace
from finalsize.report.plots.cohort import hazard, lexis
from finalsize.report.plots.fit import final_sizes
from finalsize.report.plots.intervals import estimates, transmission_matrix
from finalsize.report.plots.models import forest
from finalsize.report.plots.posterior import pairs, prior_posterior
from finalsize.report.plots.predictions import prediction, protection, scenarios

__all__ = [
    "attack_rates",
    "estimates",
    "final_sizes",
    "forest",
    "hazard",
    "lexis",
    "pairs",
    "prediction",
    "prior_posterior",
    "protection",
    "rank",
    "scenarios",
    "trace",
    "transmission_matrix",
]
