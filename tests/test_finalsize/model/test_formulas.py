"""What a formula may do to a column, against the same done to the data beforehand."""

import numpy as np
import pandas as pd
import pytest

import finalsize as fs
from finalsize.model.formula import Formula

RNG = np.random.default_rng(1)
# Simulated.
PEOPLE = pd.DataFrame(
    {
        "household": np.repeat(np.arange(40), 3),
        "index": np.tile([1, 0, 0], 40),
        "infected": (RNG.random(120) < 0.4) | np.tile([True, False, False], 40),
        "x": RNG.integers(10, 70, 120).astype(float),
        "kind": RNG.choice(["a", "b"], 120),
    }
)
X = PEOPLE["x"]


def log_likelihood(table, formula, slopes):
    problem = fs.Problem(table, susceptibility=formula)
    return problem.log_likelihood(dict(zip(problem.parameters, [0.3, *slopes], strict=True)))


@pytest.mark.parametrize(
    ("formula", "name", "column"),
    [
        ("center(x)", "center(x)", X - X.mean()),
        ("centre(x, 40)", "center(x,40)", X - 40),
        ("center(x, -5)", "center(x,-5)", X + 5),
        ("scale(x)", "scale(x)", (X - X.mean()) / X.std()),
        ("scale(x, 40, 10)", "scale(x,40,10)", (X - 40) / 10),
        ("x / 10", "x/10", X / 10),
        ("x * 1e-2", "x*0.01", X / 100),
        ("I((x - 37) / 10)", "(x-37)/10", (X - 37) / 10),
        ("center(x) / 10", "center(x)/10", (X - X.mean()) / 10),
        ("log10(x)", "log10(x)", np.log10(X)),
        ("log(x + 1)", "log(x+1)", np.log(X + 1)),
        ("center(log(`x`))", "center(log(x))", np.log(X) - np.log(X).mean()),
    ],
)
def test_a_transformation_is_that_of_the_column(formula, name, column):
    problem = fs.Problem(PEOPLE, susceptibility=formula)
    assert problem.parameters == ["rate", f"log_susceptibility[{name}]"]
    expected = log_likelihood(PEOPLE.assign(y=column), "y", [0.03])
    assert log_likelihood(PEOPLE, formula, [0.03]) == pytest.approx(expected, rel=1e-12)
    assert log_likelihood(PEOPLE, "x", [0.03]) != pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("formula", ["cut(x, 18, 50)", "cut(x, c(18, 50))", "cut(x, [18,50])"])
def test_a_class_begins_at_its_cut_point(formula):
    table = PEOPLE.assign(x=X.mask(X.index == 1, 18).mask(X.index == 2, 50).mask(X.index == 4))
    classes = pd.cut(table["x"], [0, 18, 50, 99], right=False, labels=["p", "q", "r"])
    expected = log_likelihood(table.assign(y=classes.astype(object)), "y", [0.5, -0.7])
    assert log_likelihood(table, formula, [0.5, -0.7]) == pytest.approx(expected, rel=1e-12)
    assert fs.Problem(table, susceptibility=formula, reference="x >= 50").parameters[1:] == [
        "log_susceptibility[x<18]",
        "log_susceptibility[18<=x<50]",
    ]


def test_a_fitted_model_keeps_its_centre_on_other_data():
    model = fs.Problem(PEOPLE, susceptibility="kind * scale(x)").model
    assert f"mean={X.mean():.15g}" in model.susceptibility
    half = fs.Problem(PEOPLE[:60], model)
    assert half.model == model and "log_susceptibility[kind=b:scale(x)]" in half.parameters


def test_predictions_take_values_on_the_scale_of_the_column():
    run = fs.fit(PEOPLE, susceptibility="cut(x, 30) + center(x)", draws=20, warmup=20, seed=1)
    rate, step, slope = run.flat_coefficients().T
    for x in (20, 30):
        chance = -np.expm1(-np.exp(rate + step * (x >= 30) + slope * (x - X.mean())))
        found = fs.predict(run, 2, covariates={"x": x}).summary()
        assert np.isclose(found["estimate"], np.median(chance), rtol=1e-6).any()
    with pytest.warns(fs.FinalsizeWarning, match="x=101 lies outside the data"):
        assert "extrapolation" in repr(fs.predict(run, 2, covariates={"x": 101}))


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("center(__import__('os'))", "cannot be read"),
        ("I(x ** 2)", "cannot be read"),
        ("I(x + kind)", "cannot be read"),
        ("x - 37", r"I\(x - 37\)"),
        ("exp(x)", "cannot be read"),
        ("x / 0", "unit cannot be 0"),
        ("scale(x, 1)", "cannot be read"),
        ("cut(x)", "cannot be read"),
        ("cut(x, 50, 18)", "must rise"),
        ("cut(x, 0, 18)", "nobody in DataFrame has x<0"),
        ("log(cut(x, 18))", "outermost"),
        ("center(kind)", "needs numbers"),
        ("log(center(x))", "positive"),
        ("x * 1e99 * 1e99", "finite"),
        ("I(x + 1e15)", r"Write center\("),
        ("log(" * 150 + "x", "cannot be read"),
        ("x + " * 9000 + "x", "past the limit"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals(formula, cause):
    with pytest.raises(fs.InputError, match=cause):
        fs.Problem(PEOPLE, susceptibility=formula)


@pytest.mark.parametrize("text", ["a + b + c", "(c + a) + (b + a)", "b + b + (a + (c))"])
@pytest.mark.parametrize("levels", [[0, 3, 2], [12, 1, 0], [1, 0, 0]])
def test_a_plain_sum_has_the_terms_that_formulaic_gives(text, levels):
    formula = Formula.parse(text, "susceptibility")
    assert formula.terms(levels, 250) == formula._with_interactions(levels, 250)
