"""Compiling with Numba: once per machine, cached on disk, and without the interpreter lock."""

import hashlib
import inspect
import logging
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

from samplers.cache_folder import CacheFolder, cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])


class _Notice(event.Listener):
    """Explains the wait, the first time that a kernel is not in the cache."""

    def __init__(self) -> None:
        self.kernels: dict[Any, CacheFolder | None] = {}
        self.given = False

    def on_start(self, started: event.Event) -> None:
        if not self.given and started.data["dispatcher"] in self.kernels:
            self.given = True
            logging.getLogger(__name__).warning(
                "Compiling for this machine. It takes about half a minute, and %s",
                _how_often(self.kernels[started.data["dispatcher"]]),
            )

    def on_end(self, ended: event.Event) -> None:
        pass


def _how_often(kept: CacheFolder | None) -> str:
    if kept and not kept.temporary:
        return "happens only once."
    when = (
        f"happens again whenever the temporary folder {kept.path.parent} is cleared"
        if kept
        else "happens in every run, since no private folder can be written"
    )
    return f"{when}. To keep the result, set NUMBA_CACHE_DIR to a folder that you can write to."


_NOTICE = _Notice()
event.register("numba:compile", _NOTICE)


def kernel(function: Function, *, allocates: bool = True) -> Function:
    """Compile `function` when it is first called, or load it from the cache.

    Numba notices a change only in the function's own file, and would go on running an old copy
    of what it calls in other files, also after an upgrade. So the cache folder is named for all the
    compiled sources of the function's package, and of this one.
    """
    folder = Path(inspect.getfile(function)).parent
    chosen = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    usual = (Path(chosen), folder / "__pycache__") if chosen else (folder / "__pycache__",)
    kept = cache_folder(usual, _fingerprint(folder))
    options: dict[str, Any] = {"error_model": "numpy", "nogil": True, "_nrt": allocates}
    compiled = _cached(function, kept.path, options) if kept else None
    if compiled is None:
        compiled, kept = numba.njit(**options)(function), None
    _NOTICE.kernels[compiled] = kept
    return cast(Function, compiled)


def _cached(function: Callable[..., Any], folder: Path, options: dict[str, Any]) -> Any:
    """A kernel that is cached in `folder`, or None if Numba cannot write its part of it."""
    chosen = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    numba.config.CACHE_DIR = str(folder)  # type: ignore[attr-defined]
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:
        return None
    finally:
        numba.config.CACHE_DIR = chosen  # type: ignore[attr-defined]
    # Numba's own second choices are neither named for the sources nor known to be private.
    if numba.config.DISABLE_JIT or folder in Path(compiled.stats.cache_path).parents:  # type: ignore[attr-defined]
        return compiled
    return None


def hot_kernel(function: Function) -> Function:
    """A `kernel` that makes no arrays, and so can skip counting references to those it reads."""
    return kernel(function, allocates=False)


def compilable(function: Function) -> Function:
    """Leave `function` as plain Python, and let kernels call it too. It may make no arrays.

    This compiles faster than a kernel, which also needs code to take its arguments from Python.
    """
    return cast(Function, register_jitable(error_model="numpy", _nrt=False)(function))


def compilable_with_arrays(function: Function) -> Function:
    """As `compilable`, for a function that makes arrays or returns them."""
    return cast(Function, register_jitable(error_model="numpy", _nrt=True)(function))


@cache
def _fingerprint(folder: Path) -> str:
    if (folder.parent / "__init__.py").exists():
        return _fingerprint(folder.parent)
    own = folder.glob("**/*.py" if (folder / "__init__.py").exists() else "*.py")
    sources = (path.read_bytes() for path in sorted({*own, *Path(__file__).parent.rglob("*.py")}))
    compiled = b"".join(source for source in sources if b"compiled import" in source)
    return hashlib.sha256(compiled).hexdigest()[:12]
