"""Estimate how an infection spreads within households from final-size data.

Start with `describe`, `fit` and `mle`. The names here are the public interface. Each is
imported when it is first used, since some of the libraries behind them take seconds to load.
"""

from importlib import import_module
from typing import Any

from finalsize.version import VERSION

__version__ = VERSION

_HOMES = {
    "read_households": "finalsize.data.reader",
    "Households": "finalsize.data.households",
    "datasets": "finalsize.data.bundled",
    "describe": "finalsize.description.describing",
    "Description": "finalsize.description.result",
    "load_model": "finalsize.model.files",
    "Model": "finalsize.model.options",
    "final_size_pmf": "finalsize.likelihood.pmf",
    "derive": "finalsize.analysis.formulas.symbolic",
    "derive_likelihood": "finalsize.analysis.formulas.symbolic",
    "verify": "finalsize.analysis.formulas.verify",
    "merge_types": "finalsize.data.types",
    "Problem": "finalsize.likelihood.problem",
    "mle": "finalsize.inference.maximum",
    "Estimate": "finalsize.inference.maximum",
    "fit": "finalsize.inference.fitting",
    "Run": "finalsize.inference.run",
    "load_run": "finalsize.inference.run_file",
    "sample": "samplers.function",
    "simulate": "finalsize.analysis.synthetic.simulation",
    "write_households": "finalsize.data.writer",
    "predict": "finalsize.analysis.predictions.prediction",
    "protection": "finalsize.analysis.predictions.protection",
    "check_fit": "finalsize.analysis.predictions.fit_check",
    "compare": "finalsize.analysis.comparisons.comparison",
    "crosscheck": "finalsize.analysis.crosschecks.crosscheck",
    "stan_data": "finalsize.analysis.crosschecks.stan_data",
    "export": "finalsize.analysis.exports.exporting",
    "calibrate": "finalsize.analysis.calibrations.calibration",
    "plan_study": "finalsize.analysis.calibrations.planning",
    "open_executor": "finalsize.parallel",
    "write_report": "finalsize.report.page",
    "save_table": "finalsize.report.tables",
    "InputError": "finalsize.errors",
    "FinalsizeWarning": "finalsize.errors",
    "Note": "finalsize.notes",
}
_MODULES = {"plots": "finalsize.report.plots", "dynamics": "finalsize.dynamics"}
__all__ = sorted([*_HOMES, *_MODULES])


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(_MODULES[name])
    if name not in _HOMES:
        raise AttributeError(f"module 'finalsize' has no attribute '{name}'")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
