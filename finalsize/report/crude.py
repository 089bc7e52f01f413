"""The description of a run's data, split by the traits that its model uses."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from finalsize.data.households import Households
from finalsize.description.covariates import SIZE, TYPE_NAME, person_type
from finalsize.description.describing import describe_by
from finalsize.description.display import percent_text
from finalsize.description.groups import EVERYONE, people_by_group, populations
from finalsize.description.references import with_reference
from finalsize.description.result import Description
from finalsize.description.traits import (
    INDEX_PREFIX,
    By,
    IndexOnlyError,
    Trait,
    distinct,
    find_trait,
    listed,
)
from finalsize.errors import InputError
from finalsize.inference.runs.run import Run
from finalsize.model import people
from finalsize.model.prepare import restated
from finalsize.model.specification import Specification
from finalsize.model.variables import Variable
from finalsize.notes import Note, remark

RATES, MODEL_RATE = "attack-rates", "model-attack-rate"


def describe_run(run: Run, by: By = None, reference: By = None) -> Description:
    """`describe_model`, without the notes that the run has too."""
    return describe_model(run.problem, run.notes, by, reference)


def describe_model(
    problem: Specification, said: list[Note], by: By = None, reference: By = None
) -> Description:
    """The data have the model's types and recoded columns, but nothing that it filled in or chose.

    A trait that `by` names must be usable. One of the model's that is not gets a note. Notes that
    have been `said` are left out.
    """
    data = restated(problem.model.replace(primary="all"), problem.data)
    groups = people_by_group(data)
    traits = [find_trait(data, groups, text) for text in listed(data, by)]
    notes: list[Note] = []
    if not traits:
        traits, notes = _traits_of_model(problem, data, groups)
    traits = distinct(traits)
    for choice in problem.model.listed("reference"):
        with suppress(InputError):  # it is for a column that is not shown
            pairs = zip(traits, with_reference(traits, choice), strict=True)
            traits = [new if _at_risk(data, new) else old for old, new in pairs]
    for choice in listed(data, reference, "reference"):
        traits = with_reference(traits, choice)
    description = describe_by(data, traits)
    # How households were found is the run's to say, since its model may allow for that.
    notes = [note for note in description.notes + notes if note.code != "ascertained"]
    return replace(description, notes=[note for note in notes if note not in said])


def _at_risk(data: Households, trait: Trait) -> bool:
    """Whether the reference has a crude rate. The model's may be a level of index cases only."""
    homes = next(iter(populations(data).values()))[data.members["household"].to_numpy()]
    return bool((data.people("infected", "escaped") * homes)[trait.codes == trait.reference].any())


def _traits_of_model(
    problem: Specification, data: Households, groups: dict[str, np.ndarray]
) -> tuple[list[Trait], list[Note]]:
    design = problem.design
    formulas = {name: list(formula.variables) for name, formula in design.formulas.items()}
    own = formulas["susceptibility"] + formulas["relative_hazard"]
    own += [variable for variable in (design.group, design.community_group) if variable]
    sources = formulas["infectivity"] + [people.TYPE] * (problem.model.pairs != "none")
    texts = [SIZE, *[TYPE_NAME] * bool(person_type(data)), *map(_text, own)]
    texts += [] if EVERYONE in groups else [INDEX_PREFIX + _text(variable) for variable in sources]
    traits, notes = [], []
    for text in dict.fromkeys(texts):
        try:
            try:
                traits.append(find_trait(data, groups, text))
            except IndexOnlyError:  # as a column of the household often is
                traits.append(find_trait(data, groups, INDEX_PREFIX + text))
        except InputError as error:
            cause = str(error).partition(". ")[0]
            notes.append(remark(f"There are no crude rates by {text}: {cause}.", "no_crude_rates"))
    return traits, notes


def _text(variable: Variable) -> str:
    """Categories and bands are the model's. A number is shown as recorded, and not transformed."""
    if variable == people.TYPE:
        return TYPE_NAME
    if variable.column.casefold() == SIZE and not variable.steps:
        return f"`{variable.column}`"
    return variable.text() if variable.reading else variable.column


def beside_crude(table: pd.DataFrame) -> pd.DataFrame:
    """The table of `model_attack_rate` for the page."""
    rows = [
        {
            "among": row.among,
            "crude, % (95% CI)": percent_text(row.crude, row.crude_lower, row.crude_upper),
            "model, % (95% credible interval)": percent_text(row.estimate, row.lower, row.upper),
        }
        for row in table.itertuples()
    ]
    return pd.DataFrame(rows)
