"""Save a DataFrame as other programs do."""

import pandas as pd
import pyreadstat
import rdata


def for_r(frame):
    """`rdata` cannot write the strings that pandas keeps in Arrow."""
    text = [name for name in frame if pd.api.types.is_string_dtype(frame[name].dropna())]
    frame = frame.astype(dict.fromkeys(text, "string[python]"))
    return frame.set_axis(pd.RangeIndex(1, len(frame) + 1))


WRITERS = {
    "dta": pyreadstat.write_dta,
    "old dta": lambda frame, path: frame.to_stata(path, write_index=False),
    "sav": pyreadstat.write_sav,
    "zsav": lambda frame, path: pyreadstat.write_sav(frame, path, compress=True),
    "xpt": pyreadstat.write_xport,
    "rds": lambda frame, path: rdata.write_rds(path, for_r(frame)),
    "text rds": lambda frame, path: rdata.write_rds(path, for_r(frame), file_format="ascii"),
    "RData": lambda frame, path: rdata.write_rda(path, {"study": for_r(frame)}, compression="xz"),
    "parquet": pd.DataFrame.to_parquet,
    "feather": pd.DataFrame.to_feather,
}
