import dataclasses

import numpy as np
import pandas as pd
import pytest

import finalsize as fs


@pytest.fixture(scope="session")
def cokids():
    return fs.fit("cokids", "cokids-household", seed=1, cores=1)


@pytest.fixture(scope="session")
def run_at(cokids):
    """A run whose draws are all at `values`, or at the coefficients that a function makes."""

    def make(data, values, model=None, draws=2, **options):
        problem = fs.Problem(data, model, **options)
        point = values(problem) if callable(values) else problem.quantities.coefficients(values)
        coefficients = np.tile(point, (1, draws, 1))
        return dataclasses.replace(
            cokids, data=problem.data, model=problem.model, coefficients=coefficients
        )

    return make


@pytest.fixture(scope="session")
def people():
    """A table of people from a list of households, each a list of rows."""

    def make(households, columns):
        rows = [(f"h{number}", *row) for number, rows in enumerate(households) for row in rows]
        return pd.DataFrame(rows, columns=["household", *columns.split()])

    return make


@pytest.fixture(scope="session")
def vaccine_study():
    """Households of four, in which each of `values` occurs with every role, type and site."""

    def make(values=("no", "yes"), column="vaccinated"):
        rng, people = np.random.default_rng(1), np.arange(240)
        table = pd.DataFrame({"household": people // 4, "index": (people % 4 == 0) * 1})
        table["infected"] = table["index"] | (rng.random(240) < 0.3)
        table["type"] = rng.choice(["child", "adult"], 240)
        table["weight"] = rng.choice([10, 20, 30, 40, 90], 240)
        table["site"] = np.where(people < 120, "north", "south")
        table[column] = np.array(values, dtype=object)[rng.integers(len(values), size=240)]
        return table

    return make
