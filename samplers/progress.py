"""How far long work has come, and how long it has to go.

    with Stage("Sampling") as stage:
        stage.expect(len(tasks))
        for task in tasks:
            ...
            stage.advance()

The work only counts. A thread beside it writes to standard error, and only once the work has
proved long: a bar on a terminal, a line that is rewritten in a notebook, and a line now and then in
a log. Stages may nest. What is shown is the outermost that counts, under the names of those around
it.
"""

import math
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from contextvars import ContextVar
from typing import NamedTuple, Self, TextIO

# Called with the steps done and the steps in all.
Progress = Callable[[int, int], None]

QUIET_SECONDS = 2.0  # work that is done by then shows nothing
REDRAW_SECONDS = 0.25
LOG_SECONDS = (60.0, 600.0)  # between the lines of a log: at first, and at most
SETTLING_SECONDS = 0.3  # the first steps fill caches, and tell nothing of the pace
SWITCH = "FINALSIZE_PROGRESS"  # 0 turns the display off

_INNERMOST: ContextVar["Stage | None"] = ContextVar("stage", default=None)


class Standing(NamedTuple):
    """A stage as it is shown."""

    label: str
    share: float | None
    words: str


class Stage:
    """A piece of work, for a `with` block. With a function to `report` to, it shows nothing."""

    compiled_at = -math.inf  # what was done before the latest compiling tells nothing of the pace

    def __init__(self, label: str, report: Progress | None = None) -> None:
        self.label, self._report = label, report
        self.done = self.total = 0
        self._inner: Stage | None = None
        self._settled = math.inf
        self._first = self._latest = (0.0, 0)  # a time, and the steps done by then

    def __enter__(self) -> Self:
        self._began, self._outer = time.monotonic(), _INNERMOST.get()
        self._ended, self._display = threading.Event(), None
        if self._outer:
            self._outer._inner = self
        elif self._report is None and os.environ.get(SWITCH) != "0" and sys.stderr:
            self._display = threading.Thread(target=self._show, args=[sys.stderr], daemon=True)
            self._display.start()
        self._token = _INNERMOST.set(self)
        return self

    def __exit__(self, *_: object) -> None:
        _INNERMOST.reset(self._token)
        self._ended.set()
        if self._outer:
            self._outer._inner = None
        if self._display:
            self._display.join()

    def expect(self, steps: int) -> None:
        """Add to the steps in all."""
        self.total += steps

    def advance(self, steps: int = 1) -> None:
        """Add to the steps done."""
        self.update(self.done + steps, self.total)

    def update(self, done: int, total: int) -> None:
        """Set both. This method is a `Progress`."""
        self.done, self.total = done, total
        now = time.monotonic()
        if done:
            self._settled = min(self._settled, now + SETTLING_SECONDS)
        self._latest = now, done
        if now <= self._settled or self._first[0] < Stage.compiled_at:
            self._first = self._latest
        if self._report:
            self._report(done, total)

    def standing(self) -> Standing:
        """The share that is done and the time left, at the pace so far; or else the time taken."""
        if not self.total and (inner := self._inner):
            shown = inner.standing()
            return shown._replace(label=f"{self.label}: {shown.label[0].lower()}{shown.label[1:]}")
        now, (start, before), (latest, done) = time.monotonic(), self._first, self._latest
        words = f"{_duration(now - self._began)} so far"
        if before < done < self.total:
            step = (latest - start) / (done - before)
            # Count down between steps, but never past the end of one that is overdue.
            left = (self.total - done) * step - min(now - latest, step / 2)
            words = f"about {_duration(left)} left"
        if not self.total:
            return Standing(self.label, None, words)
        share = min(done / self.total, 1.0)
        return Standing(self.label, share, f"{math.floor(100 * share)}%, {words}")

    def _show(self, stream: TextIO) -> None:
        if self._ended.wait(QUIET_SECONDS):
            return
        with suppress(OSError, ValueError):  # a closed stream must not cost the work
            if type(stream).__module__.startswith(("ipykernel", "google.colab")):
                _rewrite_line(self._standings(), stream)
            elif stream.isatty() and os.environ.get("TERM") != "dumb":
                _draw_bar(self._standings(), stream)
            else:
                pause, longest = LOG_SECONDS
                while not self._ended.wait(pause):
                    print(_line(self.standing()), file=stream, flush=True)
                    pause = min(1.5 * pause, longest)

    def _standings(self) -> Iterator[Standing]:
        yield self.standing()
        while not self._ended.wait(REDRAW_SECONDS):
            yield self.standing()


def unreported(done: int, total: int) -> None:
    """The `Progress` of work that nobody is to see."""


def _draw_bar(standings: Iterator[Standing], stream: TextIO) -> None:
    """Messages to standard error appear above the bar, and it leaves no trace."""
    from rich.console import Console
    from rich.live import Live
    from rich.progress_bar import ProgressBar
    from rich.table import Table
    from rich.text import Text

    console = Console(file=stream, soft_wrap=True)
    with Live(console=console, auto_refresh=False, transient=True, redirect_stdout=False) as live:
        for label, share, words in standings:
            row = Table.grid(padding=(0, 1))
            width = min(30, max(console.width - len(label) - 32, 5))
            bar = ProgressBar(None if share is None else 1.0, share or 0.0, width)
            row.add_row(Text(label), bar, Text(words))
            live.update(row, refresh=True)


def _rewrite_line(standings: Iterator[Standing], stream: TextIO) -> None:
    shown = ""
    for line in map(_line, standings):
        if line != shown.rstrip():
            shown = line.ljust(len(shown))
            print(f"\r{shown}", end="", file=stream, flush=True)
    print(f"\r{' ' * len(shown)}\r", end="", file=stream, flush=True)


def _line(standing: Standing) -> str:
    return f"{standing.label}: {standing.words}"


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(round(seconds), 1)} s"
    return f"{round(seconds / 60)} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
