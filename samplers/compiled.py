"""Marking code for Numba, and deciding when compiling it is worth the wait.

Compiled code is made once for a machine, is cached on disk, and runs without the interpreter lock.
A small job is over before the compiler would be, so it runs the same source as plain Python. Code
that is run either way must give the same bits either way. Then the choice can go by the clock and
the state of the cache, and changes no result.

NUMBA_DISABLE_JIT=1 never compiles. FINALSIZE_COMPILE=always does so at the first call.
"""

import hashlib
import inspect
import os
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property, update_wrapper
from pathlib import Path
from typing import Any, Generic, ParamSpec, TypeVar

import numpy as np

from samplers.cache_folder import CacheFolder, cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])
Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

LANES = 8  # points that compiled code takes at once: two registers of AVX2, or four of NEON
# How long plain Python may go on before compiled code is loaded from the cache, or else is made.
LOAD_SECONDS = 0.7
COMPILE_SECONDS = 2.0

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


class Kernel(Generic[Arguments, Returned]):
    """A function that Python calls in its compiled form."""

    def __init__(self, function: Callable[Arguments, Returned], allocates: bool) -> None:
        update_wrapper(self, function)
        self.py_func, self.allocates = function, allocates

    @cached_property
    def compiled(self) -> Any:
        """Numba's dispatcher."""
        from samplers.compiler import dispatcher

        return dispatcher(self.py_func, _nrt=self.allocates)

    def __call__(self, *arguments: Arguments.args, **named: Arguments.kwargs) -> Returned:
        return self.taking(np.inf, *arguments, **named)

    def taking(
        self, seconds: float, /, *arguments: Arguments.args, **named: Arguments.kwargs
    ) -> Returned:
        """Call it, compiled if that pays, given that plain Python would take about `seconds`."""
        result: Returned = account(self.py_func).call(
            seconds,
            lambda: self.py_func(*arguments, **named),
            lambda: self.compiled(*arguments, **named),
        )
        return result


def kernel(function: Callable[Arguments, Returned]) -> Kernel[Arguments, Returned]:
    """Compile `function` when it is first called, or load it from the cache."""
    return Kernel(function, allocates=True)


def hot_kernel(function: Callable[Arguments, Returned]) -> Kernel[Arguments, Returned]:
    """A `kernel` that makes no arrays, and so can skip counting references to those it reads."""
    return Kernel(function, allocates=False)


class Account:
    """The time that this process has spent on some functions for want of compiling them."""

    overall = 0.0  # in all accounts

    def __init__(self, functions: tuple[Callable[..., Any], ...]) -> None:
        self.functions, self.spent, self.compiled = functions, 0.0, False

    def call(self, seconds: float, plain: Callable[[], Any], compiled: Callable[[], Any]) -> Any:
        """`compiled()`, or else `plain()`, which would take about `seconds`."""
        if self.compiled:
            return compiled()
        if self._pays(seconds):
            result = compiled()
            self.compiled = True
            with suppress(OSError):
                if self._receipt and not self._receipt.exists():
                    self._receipt.touch()
            return result
        began = time.thread_time()
        with np.errstate(all="ignore"):  # as in compiled code, infinity and NaN give no warning
            result = plain()
        taken = time.thread_time() - began
        self.spent += taken
        Account.overall += taken
        return result

    def _pays(self, seconds: float) -> bool:
        if os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0"):
            return False
        if os.environ.get("FINALSIZE_COMPILE") == "always":
            return True
        if self.spent + seconds > COMPILE_SECONDS:
            return True
        worth_loading = "numba" in sys.modules or Account.overall + seconds > LOAD_SECONDS
        return worth_loading and bool(self._receipt and self._receipt.exists())

    @cached_property
    def _receipt(self) -> Path | None:
        """An empty file which says, without Numba's help, that the cache has these functions."""
        kept = folder_for(self.functions[-1])
        name = " ".join(f"{each.__module__}.{each.__qualname__}" for each in self.functions)
        return kept and kept.path / f"{hashlib.sha256(name.encode()).hexdigest()[:12]}.compiled"


@cache
def account(*functions: Callable[..., Any]) -> Account:
    """The one account for functions that are compiled together."""
    return Account(functions)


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
    compiled = b"".join(source for source in sources if b"compiled import" in source)
    return hashlib.sha256(compiled).hexdigest()[:12]
