"""Equal rows get equal numbers, in the order in which NumPy sorts them."""

import numpy as np
import pytest

from finalsize.model.missing import number_rows


@pytest.mark.parametrize("columns", [1, 4, 90])
def test_rows_are_numbered_in_order_with_gaps_last(columns):
    rng = np.random.default_rng(columns)
    table = rng.choice([-np.inf, -1.5, -0.0, 0.0, 2.0, np.nan], (40, columns))
    table = np.column_stack([np.ones(40), table, np.full(40, np.nan)])[rng.integers(40, size=200)]
    plain = np.where(np.isnan(table), 9, table) + 0.0
    number, example = number_rows(table)
    assert np.array_equal(number, np.unique(plain, axis=0, return_inverse=True)[1].ravel())
    assert np.array_equal(plain[example[number]], plain)
