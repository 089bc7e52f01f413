"""`study`: renew a folder of results from a study file, or check it."""

import warnings
from concurrent.futures import Executor
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal, overload

from finalsize.errors import FinalsizeWarning, InputError
from finalsize.files import FileName, protecting_inputs
from finalsize.notes import warn
from finalsize.parallel import check_cores
from finalsize.spelling import for_shell, with_toml_keys
from finalsize.studies.checking import StudyCheck, compare_results, inspect_folder
from finalsize.studies.renewal import renew
from finalsize.studies.results import StudyResults
from finalsize.studies.study_file import StudyFile, read_study
from samplers.threads import using_cores


@overload
def study(
    file: FileName,
    out: FileName,
    *,
    check: Literal[False] = False,
    overwrite: bool = False,
    cores: int | None = None,
    executor: Executor | None = None,
) -> StudyResults: ...
@overload
def study(
    file: FileName,
    out: FileName,
    *,
    check: Literal[True],
    overwrite: bool = False,
    cores: int | None = None,
    executor: Executor | None = None,
) -> StudyCheck: ...
def study(
    file: FileName,
    out: FileName,
    *,
    check: bool = False,
    overwrite: bool = False,
    cores: int | None = None,
    executor: Executor | None = None,
) -> StudyResults | StudyCheck:
    """Fit the models of a study file, and write their results as a page and a thesis chapter.

    A second call does only what has changed, also after a kill. `init_study` writes a first file.

    Args:
        file: a study file, or the name of a bundled one.
        out: the folder of results.
        check: change nothing, but repeat all the work aside and see whether the results hold.
        overwrite: replace files that are in the way, and results that were edited.
        cores: how many to use; all by default.
        executor: from `open_executor`, to fit the models on a cluster.
    """
    check_cores(cores)
    if check and overwrite:
        raise InputError("--check writes nothing, so it does not go with --overwrite.")
    root = Path(out).expanduser()
    # Results are the same from Python as from the shell, and each warning is given once.
    with (
        protecting_inputs(),
        for_shell(),
        using_cores(cores),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always", FinalsizeWarning)
        plan = read_study(file)
        result = _check(plan, root, executor) if check else renew(plan, root, overwrite, executor)
    if isinstance(result, StudyResults):
        said = " ".join(warn(result.warnings, 2))
        for category, text in dict.fromkeys(
            (each.category, _written(each.message)) for each in caught
        ):
            if category is not FinalsizeWarning or text not in said:
                warnings.warn(text, category, stacklevel=2)
    return result


def _written(message: Warning | str) -> str:
    with for_shell():
        return with_toml_keys(str(message))


def _check(plan: StudyFile, root: Path, executor: Executor | None) -> StudyCheck:
    manifest, found = inspect_folder(plan, root)
    if not found.holds:
        return found
    with TemporaryDirectory() as aside:
        renew(plan, Path(aside), False, executor)
        return compare_results(manifest, root, Path(aside), found)
