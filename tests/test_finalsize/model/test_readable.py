"""A label must say whom its result is about."""

import numpy as np
import pandas as pd
import pytest

import finalsize as fs
from finalsize.model.readable import worded

PEOPLE = pd.DataFrame(
    {
        "household": np.arange(120) // 4,
        "index": (np.arange(120) % 4 == 0) * 1,
        "infected": (np.arange(120) % 4 < 2) * 1,
        "type": np.resize(["child", "adult", "adult"], 120),
        "jab": np.resize(["no", "yes", "no", "no", "yes"], 120),
        "income": np.resize(np.linspace(20_000, 60_000, 7), 120),
    }
)


@pytest.mark.parametrize(
    "options, name, label",
    [
        ({}, "transmission", "any case → any contact"),
        ({"susceptibility": "type"}, "transmission[child->adult]", "any case → adult"),
        ({"infectivity": "type"}, "transmission[adult->child]", "adult → any contact"),
        ({"infectivity": "jab"}, "transmission", "case (jab = no) → any contact"),
        (
            {"susceptibility": "jab", "reference": "jab=yes"},
            "susceptibility[jab=no]",
            "jab: no vs yes",
        ),
        ({"susceptibility": "income"}, "susceptibility[income/10000]", "income, per 10000"),
        (
            {"infectivity": "income"},
            "transmission[income=40000]",
            "case (income = 40000) → any contact",
        ),
        (
            {"susceptibility": "type*jab"},
            "susceptibility[jab=yes]",
            "jab: yes vs no, where type = child",
        ),
        (
            {"susceptibility": "jab*income"},
            "susceptibility[jab=yes,income=40000]",
            "jab: yes vs no, where income = 40000",
        ),
        ({"susceptibility": "jab", "community": "constant"}, "community", "person (jab = no)"),
        ({"relative_hazard": "type", "community": "constant"}, "community[adult]", "adult"),
        ({"size_scaling": "frequency"}, "transmission[size=4]", "any case → any contact, size = 4"),
    ],
)
def test_labels(options, name, label):
    problem = fs.Problem(PEOPLE, **options)
    assert worded(problem, problem.quantities.headlines)[name].label == label


@pytest.mark.parametrize(
    "options",
    [
        {"susceptibility": "type", "infectivity": "type + income", "size_scaling": "power"},
        {"pairs": "child:adult", "susceptibility": "type*jab", "community": "constant"},
        {"infectivity": "type", "size_scaling": "breaks:3", "period": "gamma"},
    ],
)
def test_only_results_that_are_equal_at_every_draw_share_a_row(options):
    problem = fs.Problem(PEOPLE, **options)
    values = problem.quantities.values(
        np.random.default_rng(1).normal(size=len(problem.parameters)) / 1e5
    )
    words = worded(problem, values)
    assert len({each[:2] for each in words.values()}) == len(words) < len(values)

    def distinct(names):
        return {(name.partition("[")[0], float(values[name])) for name in names}

    assert distinct(words) == distinct(values)
