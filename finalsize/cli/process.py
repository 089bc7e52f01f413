"""Settings of the whole process that shorten a small command.

Loading and unloading libraries is most of such a command's time. These settings change no result.
They are for a process that the command has to itself, and never for a program that calls finalsize.
"""

import atexit
import gc
import os
import sys


def tune_process() -> None:
    """Call this before NumPy is imported."""
    # An idle thread of OpenBLAS then spins for 2^20 cycles, not 2^28, before it sleeps.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "20")
    _spare_imports_from_collection()
    atexit.register(gc.freeze)  # The system takes memory back faster than the collector does.


def _spare_imports_from_collection() -> None:
    """What an import makes is never garbage, so the collector need not search it again and again.

    Libraries are imported when first needed. Between imports the collector works as usual.
    """
    loaded = 0

    def before_pass(phase: str, _: object) -> None:
        nonlocal loaded
        if phase == "start" and len(sys.modules) > loaded:
            loaded = len(sys.modules)
            gc.freeze()

    gc.callbacks.append(before_pass)
