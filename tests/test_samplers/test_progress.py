"""What is shown of long work: on a terminal, in a notebook and in a log."""

import io
import sys
import threading
from types import SimpleNamespace

import pytest

from samplers import progress
from samplers.progress import Stage


class Log(io.StringIO):
    def __init__(self):
        super().__init__()
        self.shown = threading.Event()

    def write(self, text):
        written = super().write(text)
        if "25%" in text:
            self.shown.set()
        return written


class Terminal(Log):
    def isatty(self):
        return True


class Notebook(Log):
    __module__ = "ipykernel.iostream"


@pytest.fixture
def eager(monkeypatch):
    monkeypatch.delenv(progress.SWITCH, raising=False)
    monkeypatch.setenv("TERM", "xterm")
    for name, value in [("QUIET", 0), ("REDRAW", 0.001), ("LOG", (0.001, 0.01))]:
        monkeypatch.setattr(progress, f"{name}_SECONDS", value)


@pytest.mark.parametrize(
    ("kind", "ending"), [(Log, "\n"), (Notebook, " \r"), (Terminal, "\x1b[2K")]
)
def test_long_work_is_shown_on_standard_error_alone(kind, ending, eager, monkeypatch, capsys):
    monkeypatch.setattr(sys, "stderr", stream := kind())
    with Stage("Fitting"), Stage("Sampling [a]") as stage:
        stage.update(1, 4)
        assert stream.shown.wait(30)
        print("a result")
    assert sys.stderr is stream
    assert "Fitting: sampling [a]" in stream.getvalue()
    assert stream.getvalue().endswith(ending)
    assert ("\x1b" in stream.getvalue()) == (kind is Terminal)
    assert capsys.readouterr().out == "a result\n"


def test_short_work_shows_nothing(eager, monkeypatch):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 1000)
    monkeypatch.setattr(sys, "stderr", stream := Terminal())
    with Stage("Sampling") as stage:
        stage.update(1, 4)
    assert not stream.getvalue()


def test_a_function_or_the_switch_takes_the_place_of_the_display(eager, monkeypatch):
    told, before = [], threading.active_count()
    with Stage("Outer", lambda *both: told.append(both)) as outer, Stage("Inner") as inner:
        outer.expect(2)
        outer.advance()
        inner.update(5, 9)
        assert threading.active_count() <= before
    assert told == [(1, 2)]
    monkeypatch.setenv(progress.SWITCH, "0")
    with Stage("Sampling"):
        assert threading.active_count() <= before


def test_the_time_left_leaves_out_the_compiler_and_what_was_resumed(monkeypatch):
    clock = SimpleNamespace(monotonic=lambda: now)
    monkeypatch.setattr(progress, "time", clock)
    monkeypatch.setattr(progress.Stage, "compiled_at", -1.0)
    now = 0.0
    with Stage("Sampling", progress.unreported) as stage:
        now = 30.0
        assert stage.standing().words == "30 s so far"
        stage.update(500, 1000)
        now = 40.0
        stage.update(600, 1000)
        assert stage.standing() == ("Sampling", 0.6, "60%, about 40 s left")
        now = 320.0
        stage.update(700, 1000)
        assert stage.standing().words == "70%, about 7 min left"
