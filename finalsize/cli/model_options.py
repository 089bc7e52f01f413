"""The flags that choose and change a model."""

import dataclasses
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

from finalsize.cli.parsing import parse_assignments

if TYPE_CHECKING:
    from finalsize.model.options import Model


def _flag(text: str, metavar: str | None, *names: str, panel: str = "Model") -> Any:
    return typer.Option(
        *names, help=text, metavar=metavar, rich_help_panel=panel, show_default=False
    )


def _cohort(text: str, metavar: str) -> Any:
    return _flag(text, metavar, panel="Cohort (with --followup)")


def _gaps(text: str, metavar: str) -> Any:
    return _flag(text, metavar, panel="Missing covariates")


Text = str | None


@dataclass(frozen=True)
class ModelOptions:
    """A flag that is not given leaves the model's own choice in place."""

    model: Annotated[
        Text, _flag("A bundled model (see `finalsize models`) or a TOML file.", "NAME|FILE")
    ] = None
    period: Annotated[
        Text,
        _flag(
            "fixed (default), exponential, gamma:SHAPE, or gamma to estimate the shape.", "PERIOD"
        ),
    ] = None
    susceptibility: Annotated[
        Text, _flag('none, or a formula such as type or "cut(age, 18) + log(titre)".', "FORMULA")
    ] = None
    infectivity: Annotated[Text, _flag("none, or a formula.", "FORMULA")] = None
    pairs: Annotated[
        Text,
        _flag(
            "Pairs with a rate of their own: none, all, or as in child:child,child:adult.",
            "FROM:TO",
        ),
    ] = None
    size_scaling: Annotated[
        Text, _flag("density (default), frequency, power or breaks:4.", "RULE")
    ] = None
    community: Annotated[
        Text,
        _flag(
            "Infection from outside: none, constant, by:COLUMN or spline. By default none if "
            "every household has an index case, else constant.",
            "RULE",
        ),
    ] = None
    relative_hazard: Annotated[
        Text, _flag("A formula for the hazard from outside alone.", "FORMULA")
    ] = None
    susceptibility_outside: Annotated[
        bool | None,
        _flag(
            "Whether susceptibility scales the hazard from outside too (default).",
            None,
            "--susceptibility-outside/--no-susceptibility-outside",
        ),
    ] = None
    condition: Annotated[
        Text, _flag("none, or any-infected if households were found through a case.", "RULE")
    ] = None
    separate_by: Annotated[
        Text, _flag("Separate rates and effects for each value of this column.", "COLUMN")
    ] = None
    reference: Annotated[
        Text, _flag("The reference type, or COLUMN=LEVEL; by default the first.", "LEVEL")
    ] = None
    standardize: Annotated[
        bool | None,
        _flag(
            "Whether default priors are for centred and scaled covariates (default).",
            None,
            "--standardize/--no-standardize",
        ),
    ] = None
    merge: Annotated[
        list[str] | None,
        _flag("Merge types, as in child=child,adolescent. Repeatable.", "NEW=OLD,OLD"),
    ] = None
    prior: Annotated[
        list[str] | None,
        _flag('A prior, as in "transmission=beta(2, 8)". Repeatable.', "NAME=PRIOR"),
    ] = None
    sensitivity: Annotated[float | None, _flag("Of the test; 1 by default.", "P")] = None
    specificity: Annotated[float | None, _flag("Of the test; 1 by default.", "P")] = None
    primary: Annotated[
        Text, _flag("all, or one to count co-primary cases as infected at home.", "RULE")
    ] = None
    missing_by: Annotated[
        Text, _gaps("Draw them from people alike in these columns; type by default.", "COLUMNS")
    ] = None
    missing_points: Annotated[
        int | None, _gaps("Sum a number over at most so many values; 8 by default.", "N")
    ] = None
    household_columns: Annotated[
        Text,
        _gaps("These are the household's. By default, those that never differ in one.", "COLUMNS"),
    ] = None
    person_columns: Annotated[
        Text,
        _gaps("These are each person's own, though they never differ in a household.", "COLUMNS"),
    ] = None
    missing_rule: Annotated[
        Text, _gaps("separate (default), or pooled to draw all from one pool of people.", "RULE")
    ] = None
    spline_form: Annotated[
        Text, _cohort("exp-weights, B exp(w), or exp-spline, exp(B w).", "FORM")
    ] = None
    knots: Annotated[int | None, _cohort("Of the spline; 50 by default.", "N")] = None
    last_day: Annotated[
        int | None, _cohort("Where the spline ends; 0 for the data's last day.", "DAY")
    ] = None
    outbreak_days: Annotated[int | None, _cohort("Give every outbreak this length.", "DAYS")] = None

    def load(self) -> "Model":
        """The model, with these flags applied."""
        from finalsize.model.files import load_model

        options = dataclasses.asdict(self)
        merge = parse_assignments(options.pop("merge"), "--merge")
        merged = {new: [name.strip() for name in old.split(",")] for new, old in merge.items()}
        priors = parse_assignments(options.pop("prior"), "--prior")
        return load_model(**options, merge=merged or None, priors=priors or None)
