"""Marking code for Numba, without importing it. `kernels.py` says when the code is compiled.

Compiled code is made once for a machine, is cached on disk, and runs without the interpreter lock.
"""

import hashlib
import inspect
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from samplers.cache_folder import CacheFolder, cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

LANES = 8  # points that compiled code takes at once: two registers of AVX2, or four of NEON
OPTIONS: dict[Callable[..., Any], dict[str, bool]] = {}  # Numba's, for each compilable function


def compilable(function: Function) -> Function:
    """Leave `function` as plain Python, and let compiled code call it too. It may make no arrays.

    A `Target` compiles a density that is marked so.
    """
    OPTIONS[function] = {"_nrt": False}
    return function


def compilable_with_arrays(function: Function) -> Function:
    """As `compilable`, for a function that makes arrays or returns them."""
    OPTIONS[function] = {"_nrt": True}
    return function


def inlined(function: Function) -> Function:
    """As `compilable`, for a few lines of arithmetic that would cost less than a call."""
    OPTIONS[function] = {"_nrt": False, "forceinline": True}
    return function


def is_named_tuple(value: Any) -> bool:
    """Compiled code is given its arrays in named tuples, which may hold further ones."""
    return isinstance(value, tuple) and hasattr(value, "_fields")


def folder_for(function: Callable[..., Any]) -> CacheFolder | None:
    """Where the compiled code of `function` is kept.

    Numba notices a change only in the function's own file, and would go on running an old copy
    of what it calls in other files, also after an upgrade. So the folder is named for all the
    compiled sources of the function's package, and of this one.
    """
    folder, chosen = Path(inspect.getfile(function)).parent, os.environ.get("NUMBA_CACHE_DIR")
    usual = (Path(chosen), folder / "__pycache__") if chosen else (folder / "__pycache__",)
    return cache_folder(usual, _fingerprint(folder))


@cache
def _fingerprint(folder: Path) -> str:
    if (folder.parent / "__init__.py").exists():
        return _fingerprint(folder.parent)
    own = folder.glob("**/*.py" if (folder / "__init__.py").exists() else "*.py")
    sources = (path.read_bytes() for path in sorted({*own, *Path(__file__).parent.rglob("*.py")}))
    marked = [text for text in sources if b"compiled import" in text or b"kernels import" in text]
    return hashlib.sha256(b"".join(marked)).hexdigest()[:12]
