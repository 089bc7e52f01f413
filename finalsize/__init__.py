"""Estimate how an infection spreads within households from final-size data.

Start with `describe`, `fit` and `mle`. The names here are the public interface. Each is
imported when it is first used, since some of the libraries behind them take seconds to load.
"""

from typing import TYPE_CHECKING

from finalsize.version import VERSION

__version__ = VERSION

if TYPE_CHECKING:  # The one list of public names. `X as X` tells a type checker that X is public.
    from finalsize import dynamics as dynamics
    from finalsize.comparison.comparison import compare as compare
    from finalsize.comparison.side_by_side import side_by_side as side_by_side
    from finalsize.data.bundled import datasets as datasets
    from finalsize.data.households import Households as Households
    from finalsize.data.reader import read_households as read_households
    from finalsize.data.types import merge_types as merge_types
    from finalsize.data.writer import write_households as write_households
    from finalsize.description.describing import describe as describe
    from finalsize.description.result import Description as Description
    from finalsize.errors import FinalsizeWarning as FinalsizeWarning
    from finalsize.errors import InputError as InputError
    from finalsize.explanation.explaining import explain as explain
    from finalsize.inference.fitting import fit as fit
    from finalsize.inference.maximum.estimate import Estimate as Estimate
    from finalsize.inference.maximum.estimate import mle as mle
    from finalsize.inference.runs.run import Run as Run
    from finalsize.inference.runs.run import load_run as load_run
    from finalsize.likelihood import reference as reference
    from finalsize.likelihood.final_size.pmf import final_size_pmf as final_size_pmf
    from finalsize.likelihood.problem import Problem as Problem
    from finalsize.model.files import load_model as load_model
    from finalsize.model.options import Model as Model
    from finalsize.notes import Note as Note
    from finalsize.output.tables import save_table as save_table
    from finalsize.parallel import open_executor as open_executor
    from finalsize.prediction.effectiveness import effectiveness as effectiveness
    from finalsize.prediction.fit_check import check_fit as check_fit
    from finalsize.prediction.prediction import predict as predict
    from finalsize.prediction.protection import protection as protection
    from finalsize.report import plots as plots
    from finalsize.report.page import write_report as write_report
    from finalsize.simulation.simulation import simulate as simulate
    from finalsize.studies.running import study as study
    from finalsize.studies.starter import init_study as init_study
    from finalsize.validation.arviz.conversion import to_arviz as to_arviz
    from finalsize.validation.calibration.calibration import calibrate as calibrate
    from finalsize.validation.calibration.planning import plan_study as plan_study
    from finalsize.validation.crosscheck.crosscheck import crosscheck as crosscheck
    from finalsize.validation.crosscheck.stan_data import stan_data as stan_data
    from finalsize.validation.export.exporting import export as export
    from finalsize.validation.prior_sensitivity import prior_sensitivity as prior_sensitivity
    from finalsize.validation.symbolic.formulas import derive as derive
    from finalsize.validation.symbolic.formulas import derive_likelihood as derive_likelihood
    from finalsize.validation.symbolic.verify import verify as verify
    from samplers import edge_moves as edge_moves
    from samplers import random_walk as random_walk
    from samplers.function import sample as sample
else:  # hidden from a type checker, which would take any misspelt name for one of these

    def _homes() -> dict[str, str]:
        """The module of each public name, read from the imports above."""
        import ast

        tree = ast.parse(__spec__.loader.get_source(__name__))
        block = next(node for node in tree.body if isinstance(node, ast.If))
        return {alias.name: line.module for line in block.body for alias in line.names}

    _HOMES = _homes()
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'finalsize' has no attribute '{name}'")
        if _HOMES[name] == __name__:  # a subpackage, which importing makes an attribute
            __import__(f"{__name__}.{name}")
        return getattr(__import__(_HOMES[name], fromlist=[name]), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
