"""No command fails, and no label is lost, where the output's encoding lacks a character."""

import io
import json
import sys

import pytest

import finalsize as fs
from finalsize.cli.main import build_app, main

LABELS = ("≥65", "дети", "成人")
ROWS = [
    f"{house},{int(person == 0)},{int(person <= house % 3)},{LABELS[(house // 3 + person) % 3]}"
    for house in range(27)
    for person in range(3)
]


class Terminal(io.BytesIO):
    def isatty(self):
        return True


@pytest.fixture(params=["cp1252", "ascii"])
def narrow(request, tmp_path, monkeypatch):
    """Run a command with strict streams, and give its status and the bytes of each."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "дом.csv").write_text("\n".join(["household,index,infected,type", *ROWS]), "utf-8")

    def run(line, device=io.BytesIO):
        out, err = (io.TextIOWrapper(device(), request.param, write_through=True) for _ in "12")
        with monkeypatch.context() as patch, pytest.raises(SystemExit) as stop:
            patch.setattr(sys, "stdout", out)
            patch.setattr(sys, "stderr", err)
            main(line.split())
        return stop.value.code, out.buffer.getvalue(), err.buffer.getvalue()

    return run


def test_the_help_of_every_command(narrow):
    for command in build_app().registered_commands:
        status, out, _ = narrow(f"{command.name} --help")
        assert (status, out[:6]) == (0, b"Usage:")


@pytest.mark.parametrize("device", [io.BytesIO, Terminal])
@pytest.mark.parametrize(
    "line",
    [
        "describe дом.csv",
        "mle дом.csv --susceptibility type --all",
        "fit дом.csv --susceptibility type --draws 50 --warmup 50 --seed 1 --all",
    ],
)
def test_labels_are_spelled_out(narrow, line, device, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    status, out, err = narrow(line, device)
    assert status == 0, err
    assert [label for label in (b">=65", rb"\u0434\u0435\u0442\u0438") if label not in out] == []


def test_formulas_errors_and_json(narrow):
    status, out, _ = narrow("derive --index 1 --susceptible 2 --steps")
    assert status == 0
    assert b"\\u" not in out
    status, _, err = narrow("describe нет.csv")
    assert (status, rb"\u043d\u0435\u0442.csv" in err) == (2, True)
    shown = json.loads(narrow("mle дом.csv --susceptibility type --json")[1])
    assert any("成人" in name for name in shown["parameters"])


def test_a_table_sent_to_a_file_keeps_its_labels(narrow, tmp_path):
    status, out, err = narrow("simulate дом.csv --rate 0.3 --seed 1")
    assert status == 0, err
    assert b"UTF-8" in err
    (tmp_path / "made.csv").write_bytes(out)
    assert set(fs.read_households("made.csv").types) == set(LABELS)


def test_closed_streams(monkeypatch):
    monkeypatch.setattr(sys, "stdout", None)
    with pytest.raises(SystemExit) as stop:
        main(["models"])
    sys.stdout.close()
    assert stop.value.code == 0
