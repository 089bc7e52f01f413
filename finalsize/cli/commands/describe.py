"""`finalsize describe`."""

from pathlib import Path
from typing import Annotated, Any

import finalsize as fs
from finalsize.cli.flags import ByFlag, Data, Flag, Json, Overwrite, ReferenceFlag
from finalsize.cli.groups import DataFlags
from finalsize.cli.output import print_json, say
from finalsize.cli.results import ResultFiles
from finalsize.notes import only

PANEL = "Describe"


def describe(
    data: Data,
    reading: DataFlags,
    by: ByFlag = None,
    reference: ReferenceFlag = None,
    model: Annotated[
        str | None, Flag("A model whose file says how to read the data.", "NAME|FILE")
    ] = None,
    out: Annotated[
        Path | None, Flag("Save the rates and ratios: .csv, .xlsx, .docx, .md or .tex.", "FILE")
    ] = None,
    table1: Annotated[Path | None, Flag("Save Table 1 likewise.", "FILE")] = None,
    plot: Annotated[Path | None, Flag("Save a forest plot as .png, .pdf or .svg.", "FILE")] = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Show what was read, Table 1, and crude attack rates with risk ratios.

    Example: finalsize describe cokids --by type,index:type,size
    """
    from finalsize.description import display

    households = reading.read(data, fs.load_model(model), roles=False)
    files = ResultFiles(overwrite, out, table1, plot=plot)
    description = fs.describe(households, by, reference=reference)

    def draw() -> Any:
        from finalsize.description.forest import attack_rates

        return attack_rates(description)

    files.save(description.summary, lambda: description.table1, draw=draw)

    # The reader's notes and all warnings have been said.
    remarks = [note for note in only("remark", description.notes) if note not in households.notes]
    if as_json:
        print_json(description.to_dict())
        for note in remarks:
            say(f"Note: {note}")
    else:
        print(display.as_text(description, remarks))
