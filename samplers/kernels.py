"""Calling compiled code from Python, and deciding when compiling it is worth the wait.

A small job is over before the compiler would be, so it runs the same source as plain Python. Code
that is run either way must give the same bits either way. Then the choice can go by the clock and
the state of the cache, and changes no result.

NUMBA_DISABLE_JIT=1 never compiles. FINALSIZE_COMPILE=always does so at the first call.
"""

import hashlib
import os
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property, update_wrapper
from pathlib import Path
from typing import Any, Generic, ParamSpec, TypeVar

import numpy as np

from samplers.compiled import folder_for
from samplers.progress import Stage

Arguments = ParamSpec("Arguments")
Computed = TypeVar("Computed")

# How long plain Python may go on before compiled code is loaded from the cache, or else is made.
LOAD_SECONDS = 0.7
COMPILE_SECONDS = 2.0


class Kernel(Generic[Arguments, Computed]):
    """A function that Python calls in its compiled form."""

    def __init__(self, function: Callable[Arguments, Computed], allocates: bool) -> None:
        update_wrapper(self, function)
        self.py_func, self.allocates = function, allocates

    @cached_property
    def compiled(self) -> Any:
        """Numba's dispatcher."""
        from samplers.compiler import dispatcher

        return dispatcher(self.py_func, _nrt=self.allocates)

    def __call__(self, *arguments: Arguments.args, **named: Arguments.kwargs) -> Computed:
        return self.taking(np.inf, *arguments, **named)

    def taking(
        self, seconds: float, /, *arguments: Arguments.args, **named: Arguments.kwargs
    ) -> Computed:
        """Call it, compiled if that pays, given that plain Python would take about `seconds`."""
        result: Computed = account(self.py_func).call(
            seconds,
            lambda: self.py_func(*arguments, **named),
            lambda: self.compiled(*arguments, **named),
        )
        return result


def kernel(function: Callable[Arguments, Computed]) -> Kernel[Arguments, Computed]:
    """Compile `function` when it is first called, or load it from the cache."""
    return Kernel(function, allocates=True)


def hot_kernel(function: Callable[Arguments, Computed]) -> Kernel[Arguments, Computed]:
    """A `kernel` that makes no arrays, and so can skip counting references to those it reads."""
    return Kernel(function, allocates=False)


class Account:
    """The time that this process has spent on some functions for want of compiling them."""

    overall = 0.0  # in all accounts

    def __init__(self, functions: tuple[Callable[..., Any], ...]) -> None:
        self.functions, self.spent, self.compiled = functions, 0.0, False

    def call(
        self,
        seconds: float,
        plain: Callable[[], Any],
        compiled: Callable[[], Any],
        foreseen: float = 0.0,
    ) -> Any:
        """`compiled()`, or else `plain()`, which would take about `seconds`.

        The whole job, of which this is a part, is `foreseen` to take so many in plain Python.
        """
        if self.compiled:
            return compiled()
        if self._pays(max(seconds, foreseen - self.spent)):
            result = compiled()
            self.compiled, Stage.compiled_at = True, time.monotonic()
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
