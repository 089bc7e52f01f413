"""Columns of text that keep their missing values, in pandas 2 as in pandas 3."""

from typing import Any

import pandas as pd


def text_column(values: Any) -> pd.Series:
    """`values` in the type that the installed pandas has for text, with NaN where missing.

    Use this, and never the dtype "str", with which pandas 2 turns NaN into the word "nan".
    """
    given = pd.Series(values, dtype=object)
    text = given.astype(str)
    return text.mask(given.isna()) if text.dtype == object else text
