"""A few sentences on what a study found, made from its numbers."""

from collections.abc import Iterator, Sequence

import pandas as pd
from markupsafe import Markup, escape
from scipy.special import bdtrc

from finalsize.comparison.result import close_behind
from finalsize.comparison.side_by_side import unsound
from finalsize.description.groups import CONTACTS
from finalsize.model.readable import HEADINGS, Wording, worded
from finalsize.notes import only
from finalsize.prediction.effectiveness import WARNED
from finalsize.prediction.fit_check import misfits
from finalsize.report.analysis import FIT, Analysis
from finalsize.report.macros import Macros
from finalsize.report.methods import as_prose
from finalsize.report.plots.intervals import RATIOS
from finalsize.validation.prior_sensitivity import PRIOR_DECIDES, PRIOR_MATTERS

MOST_QUOTED = 3  # figures in a sentence
_CHANCES = {
    "transmission": "The probability that a case infected a given housemate",
    "community": "The probability of infection from outside the household",
}


def findings(analysis: Analysis, quote: Macros) -> list[Markup]:
    """What the data show, and what the main model makes of them. Unsound runs give no figure."""
    sentences, main = list(_crude(analysis, quote)), analysis.main
    if doubt := unsound(analysis.runs[main]):
        which = Markup("The model {}").format(_code(main)) if analysis.runs.keys() - {main} else ""
        return [*sentences, Markup("{} gives no findings: {}.").format(which or "The model", doubt)]
    rows = analysis.rows[analysis.rows["model"] == main]
    words = worded(analysis.runs[main].problem, analysis.runs[main].headlines)
    for kind, own in rows.groupby("kind", sort=False):
        if kind in _CHANCES:
            sentences.append(_chances(str(kind), own, words, quote))
        elif kind in RATIOS:
            sentences.append(_ratios(str(kind), own, quote))
    sentences += _effectiveness(analysis, quote)
    source = Markup(" of the model {}").format(_code(main)) * (len(analysis.runs) > 1)
    sentences.append(
        Markup("The estimates{} are posterior medians with 95% credible intervals.").format(source)
    )
    return sentences + list(_best(analysis))


def cautions(analysis: Analysis) -> list[Markup]:
    """What a reader of the findings must know too."""
    sentences, several = _on_priors(analysis), len(analysis.runs) > 1
    for model, run in analysis.runs.items():
        under = Markup(" under the model {}").format(_code(model)) if several else ""
        if doubt := unsound(run):
            if model != analysis.main:
                words = Markup("The figures of the model {} are not to be used: {}.")
                sentences.append(words.format(_code(model), doubt))
            continue
        fit = analysis.checks[model].tables.get(FIT)
        if fit is not None and bdtrc(misfits(fit).sum() - 1, len(fit), 0.05) < 0.05:
            words = Markup(
                "More counts of households than chance allows lie outside what is predicted{}."
            )
            sentences.append(words.format(under or " by the model"))
    effects = analysis.estimates.effects.values()
    doubts = (text for effect in effects for text in effect.remarks if text.startswith(WARNED))
    sentences += [escape(text.removeprefix(WARNED)) for text in as_prose(doubts)]
    if any(only("warning", run.notes) for run in analysis.runs.values()):
        sentences.append(Markup("The warnings about the data and the model bear on these figures."))
    return sentences


def joined(parts: Sequence[str], separator: str = ", ") -> Markup:
    """`a, b and c`."""
    return Markup(" and ").join(filter(None, [Markup(separator).join(parts[:-1]), *parts[-1:]]))


def _code(name: str) -> Markup:
    return Markup("<em>{}</em>").format(name)


def _crude(analysis: Analysis, quote: Macros) -> Iterator[Markup]:
    overall = analysis.description.attack_rates.iloc[0]
    if overall["at_risk"]:
        yield Markup(
            "In {} households, {} of {} {}{} were found infected: a crude {} of {} (95% confidence "
            "interval {} to {})."
        ).format(
            *(quote("attack rate", part) for part in ("households", "cases", "at_risk")),
            "contacts" if overall["level"] == CONTACTS else "people",
            " with a known outcome" * bool(overall["unknown"]),
            analysis.description.measure,
            *(quote("attack rate", part) for part in ("estimate", "lower", "upper")),
        )


def _chances(kind: str, rows: pd.DataFrame, words: dict[str, Wording], quote: Macros) -> Markup:
    is_range = len(rows) > 2
    rows = rows.sort_values("estimate").iloc[[0, -1]] if is_range else rows
    held = {words[name].held for name in rows["parameter"]}
    parts = []
    for row in rows.itertuples():
        phrases = [words[row.parameter].whom, words[row.parameter].held * (len(held) > 1)]
        parts.append(Markup(" ").join([quote(row.model, row.parameter), *filter(None, phrases)]))
    figures = Markup("lowest at {} and highest at {}").format(*parts) if is_range else joined(parts)
    common = "".join(f", {text}" for text in held if text and len(held) == 1)
    return Markup("{} was {}{}.").format(_CHANCES[kind], figures, common)


def _ratios(kind: str, rows: pd.DataFrame, quote: Macros) -> Markup:
    parts = [
        Markup("{} for {}{}").format(
            quote(row.model, row.parameter),
            row.label,
            ", an interval that includes 1" * bool(row.lower < 1 < row.upper),
        )
        for row in rows[:MOST_QUOTED].itertuples()
    ]
    return Markup("{} was {}{}.").format(HEADINGS[kind], Markup("; ").join(parts), _more(rows))


def _effectiveness(analysis: Analysis, quote: Macros) -> Iterator[Markup]:
    """Under the main model; and under the first that estimates more, if there is one."""
    rows, told = analysis.rows[analysis.rows["kind"] == "effectiveness"], set[str]()
    for model, effect in analysis.estimates.effects.items():
        measures = {measure for measure, _ in effect.contrasts.values()}
        if unsound(analysis.runs[model]) or measures <= told:
            continue
        told |= measures
        own = rows[rows["model"] == model]
        parts = [
            quote(model, row.parameter, "percent") + f" {row.label}"
            for row in own[:MOST_QUOTED].itertuples()
        ]
        opening = "Vaccine effectiveness"
        if model != analysis.main:
            opening = Markup("Under the model {}, vaccine effectiveness").format(_code(model))
        yield Markup("{} was {}{}.").format(opening, joined(parts), _more(own))


def _more(rows: pd.DataFrame) -> str:
    left = len(rows) - MOST_QUOTED
    return f" (the table has {left} more)" if left > 0 else ""


def _best(analysis: Analysis) -> Iterator[Markup]:
    if (table := analysis.standings.table) is not None:
        best, close = _code(table.index[0]), list(map(_code, close_behind(table)))
        if close:
            words = Markup(
                "Cross-validation ranks the model {} first, but does not tell it from {}."
            )
            yield words.format(best, joined(close))
        else:
            yield Markup("Cross-validation clearly favours the model {}.").format(best)


def _on_priors(analysis: Analysis) -> list[Markup]:
    """Models with the same verdict on the same results share a sentence."""
    openings = {
        PRIOR_DECIDES: "The prior, more than the data, decides",
        PRIOR_MATTERS: "The choice of prior matters for",
    }
    models: dict[Markup, list[Markup]] = {}
    for verdict, opening in openings.items():
        flagged = analysis.rows[analysis.rows["verdict"] == verdict]
        for model, rows in flagged.groupby("model", sort=False):
            if not unsound(analysis.runs[str(model)]):
                models.setdefault(f"{opening} " + _results(rows), []).append(_code(str(model)))
    return [
        start + Markup(" under {}").format(joined(own)) * (len(own) < len(analysis.runs)) + "."
        for start, own in models.items()
    ]


def _results(rows: pd.DataFrame) -> Markup:
    parts = []
    for kind, own in rows.groupby("kind", sort=False):
        labels = "; ".join(own["label"][:MOST_QUOTED]) + "; and others" * (len(own) > MOST_QUOTED)
        heading = HEADINGS[str(kind)]
        parts.append(
            f"the {labels}"
            if kind == "other"
            else f"the {heading[0].lower()}{heading[1:]} ({labels})"
        )
    return joined(parts)
