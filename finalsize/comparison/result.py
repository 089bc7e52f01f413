"""`Comparison`: the table of `compare`, and what it does and does not show."""

import math
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import pandas as pd

from finalsize.comparison.names import NamedRuns
from finalsize.output.result import Result
from finalsize.spelling import spelled

CRITERIA_COLUMNS = (
    *("parameters", "looic", "se", "difference", "difference_se", "p_loo", "max_k", "high_k"),
    *("waic", "p_waic", "dic", "p_dic", "mean_deviance", "wbic", "wbic_mcse"),
    *("simulated_dic", "simulated_dic_mcse"),
)
DETAILS = ("se", "high_k", "p_waic", "p_dic", "mean_deviance", "wbic_mcse")


def close_behind(table: pd.DataFrame) -> list[str]:
    """The models of a ranked table that the data do not tell from the first."""
    rest = table.iloc[1:]
    # Below 8, or 4 in elpd, a standard error itself is unreliable (Sivula et al. 2020).
    return list(rest.index[rest["difference"] <= (2 * rest["difference_se"]).clip(lower=8)])


@dataclass(eq=False, repr=False)
class Comparison(Result):
    """The result of `compare`."""

    _table: pd.DataFrame
    _households: dict[str, pd.DataFrame]
    _notes: list[str]
    _named: NamedRuns

    def summary(self) -> pd.DataFrame:
        """A row for each model, best first. docs/compare.md explains the columns."""
        return self._table.copy()

    def households(self) -> pd.DataFrame:
        """Each household's `looic`, `pareto_k` and `frequency`, by model and household."""
        if not self._households:
            return pd.DataFrame(columns=["looic", "pareto_k", "frequency"])
        return pd.concat(self._households, names=["model"])

    def describe(self) -> list[str]:
        """Sentences on the ranking, and on how far it can be trusted."""
        table, lines = self._table.rename(index=self._named.titles()), []
        if len(table) > 1 and len(self._households) == len(table):
            close = close_behind(table)
            lines.append(f"Lower is better. By LOOIC, {table.index[0]} predicts a household best.")
            lines.append(
                "These data do not tell it from (less than 8, or two standard errors, behind): "
                f"{'; '.join(close)}."
                if close
                else "Every other model is more than 8, and two standard errors, behind."
            )
        if len(table) > 1 and "wbic" in table and table["wbic"].notna().all():
            lines.append(
                f"By WBIC, which depends on the priors, the best is {table['wbic'].idxmin()}. Its "
                f"Monte Carlo error is at most {table['wbic_mcse'].max():.2f}."
            )
        return lines + [spelled(note) for note in self._notes]

    def to_dict(self) -> dict[str, Any]:
        return {
            "best": self._table.index[0],
            "models": self._table.to_dict(orient="index"),
            "names": {key: self._named.names[key] for key in self._table.index},
            "notes": self.describe(),
        }

    def brief(self, everything: bool = False) -> pd.DataFrame:
        table = self._table.drop(columns=[] if everything else list(DETAILS), errors="ignore")
        digits = {name: 2 if name in ("max_k", "wbic_mcse") else 1 for name in table}
        # As Decimal, a criterion keeps the digits that four significant ones would cut off.
        table = table.round(digits).map(lambda x: Decimal(str(x)) if math.isfinite(x) else x)
        if any(files := [self._named.files[key] for key in table.index]):
            table.insert(0, "file", files)
        return table.rename(index=self._named.names)
