"""No command or function writes over what it reads, or writes two things to one file."""

import inspect
import shutil
from pathlib import Path
from typing import get_args

import matplotlib.font_manager  # noqa: F401 (it finds its cache before the home folder moves)
import pytest

import finalsize as fs
from finalsize.cli.main import build_app
from finalsize.cli.paths import INPUTS, OUTPUTS
from finalsize.data.bundled import FOLDER

RELEASED = Path(__file__).parent.parent / "inference" / "released"
COHORT = {"model": "named.toml", "values": {"rate": 0.2, "daily_hazard": 0.001}}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """The current and the home folder, with an input of each kind."""
    monkeypatch.chdir(tmp_path)
    for variable in "HOME", "USERPROFILE":
        monkeypatch.setenv(variable, str(tmp_path))
    shutil.copy(FOLDER / "cokids.csv", "d.csv")
    shutil.copy(FOLDER / "simulated-cohort.csv", "c.csv")
    shutil.copy(FOLDER / "simulated-cohort-followup.csv", "s-followup.csv")
    shutil.copy(RELEASED / "format-1-counts.h5", "run.h5")
    shutil.copy(RELEASED / "format-1-cohort.h5", "cohort.h5")
    Path("m.toml").write_text('period = "exponential"')
    Path("named.toml").write_text('followup = "s-followup.csv"')
    Path("a").mkdir()
    Path("a/priors.csv").write_text("day,admissions\n1,3\n2,4\n")
    return tmp_path


def contents():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


def assert_refused(cli, line, cause="is an input"):
    before = contents()
    for flags in [], ["--overwrite"]:
        outcome = cli(*line.split(), *flags)
        assert (outcome.status, outcome.out) == (2, "")
        assert cause in outcome.err
        assert "--overwrite" not in outcome.err
    assert contents() == before


@pytest.mark.parametrize(
    "line",
    [
        "fit d.csv --out d.csv",
        "fit d.csv --out d.csv --resume",
        "fit d.csv --model m.toml --out m.toml",
        "fit c.csv --followup s-followup.csv --out s-followup.csv",
        "fit c.csv --model named.toml --out s-followup.csv",
        "mle d.csv --out d.csv",
        "mle c.csv --model named.toml --out s-followup.csv",
        "simulate d.csv --rate 0.2 --out d.csv",
        "simulate c.csv --followup s-followup.csv --out s.csv",
        "simulate c.csv --model named.toml --out s.csv",
        "calibrate d.csv --out d.csv",
        "calibrate c.csv --model named.toml --out s-followup.csv",
        "crosscheck run.h5 d.csv --out d.csv",
        "crosscheck run.h5 --stan-data run.h5",
        "crosscheck d.csv --stan-data d.csv",
        "report cohort.h5 --overlay a/priors.csv --export a",
    ],
)
def test_an_input_is_not_written_over(cli, line):
    assert_refused(cli, line)


@pytest.mark.parametrize(
    ("source", "line"),
    [
        ("m.toml", "mle d.csv --model m.toml --out link.csv"),
        ("m.toml", "calibrate d.csv --model m.toml --plot link.png"),
        ("m.toml", "simulate d.csv --model m.toml --out link.csv"),
        ("run.h5", "simulate run.h5 --out link.csv"),
        ("run.h5", "summary run.h5 --sources link.csv"),
        ("run.h5", "predict run.h5 --plot link.png"),
        ("run.h5", "report run.h5 --out link.html"),
        ("run.h5", "compare cohort.h5 run.h5 --households link.csv"),
        ("run.h5", "epidemic --run run.h5 --community-rate 0.2 --out link.csv"),
        ("d.csv", "derive d.csv --tree link.svg"),
    ],
)
def test_nor_through_a_link_with_the_suffix_of_an_output(cli, source, line):
    Path(line.split()[-1]).hardlink_to(source)
    assert_refused(cli, line)


@pytest.mark.parametrize("name", ["./a/../d.csv", "~/d.csv", "soft.csv", "hard.csv", "b/d.csv"])
def test_an_input_is_known_by_any_name(cli, folder, name):
    Path("soft.csv").symlink_to("d.csv")
    Path("hard.csv").hardlink_to("d.csv")
    Path("b").symlink_to(folder, target_is_directory=True)
    assert_refused(cli, f"mle d.csv --out {name}")
    assert_refused(cli, f"mle {name} --out {folder / 'd.csv'}")


def test_outputs_that_nobody_named_spare_the_inputs(cli):
    shutil.copy("run.h5", "run.html")
    assert_refused(cli, "report run.html")
    shutil.copy("d.csv", ".new.h5.partial")
    assert_refused(cli, "fit .new.h5.partial --out new.h5")


@pytest.mark.parametrize(
    "line",
    [
        "summary run.h5 --out t.csv --sources a/../t.csv",
        "compare run.h5 cohort.h5 --out t.csv --households ~/t.csv",
        "crosscheck run.h5 d.csv --out t.csv --stan-data t.csv",
        "predict run.h5 --out t.csv --plot t.png",
        "epidemic --out t.csv --plot t.png",
        "report run.h5 --out t.html --export t.html",
        "report run.h5 --export run.html",
        "simulate simulated-cohort --out t.csv",
    ],
)
def test_two_outputs_are_two_files(cli, line):
    for name in "t.png", "t-followup.csv":
        Path(name).symlink_to("t.csv")
    assert_refused(cli, line, "name one file")


@pytest.mark.parametrize("overwrite", [False, True])
@pytest.mark.parametrize(
    "call",
    [
        lambda **how: fs.fit("d.csv", out="~/d.csv", **how),
        lambda **how: fs.fit("d.csv", "m.toml", out="m.toml", **how),
        lambda **how: fs.fit("c.csv", "named.toml", out="s-followup.csv", **how),
        lambda **how: fs.simulate(Path("d.csv"), rates=0.2, out="d.csv", **how),
        lambda **how: fs.simulate("c.csv", **COHORT, out="s.csv", **how),
        lambda **how: fs.write_report("run.h5", "link.html", **how),
    ],
)
def test_a_function_spares_its_inputs(call, overwrite):
    Path("link.html").symlink_to("run.h5")
    before = contents()
    with pytest.raises(fs.InputError, match="is an input"):
        call(overwrite=overwrite)
    assert contents() == before


def test_a_later_call_may_replace_what_an_earlier_one_read(cli):
    assert cli("mle", "d.csv").status == 0
    with pytest.raises(fs.InputError, match="is an input"):
        fs.simulate("d.csv", rates=0.2, out="d.csv")
    data = fs.read_households("d.csv")
    fs.simulate(data, rates=0.2, households=7, seed=1, out="d.csv", overwrite=True)
    assert len(fs.read_households("d.csv")) == 7
    run = fs.load_run("run.h5")
    run.notes = ["Changed."]
    run.save("run.h5", overwrite=True)
    assert fs.load_run("run.h5").notes == ["Changed."]


def test_a_simulation_may_remake_the_followup_that_its_model_names():
    before = Path("s-followup.csv").read_bytes()
    fs.simulate(**COHORT, sizes=3, days=50, seed=1, out="s.csv", overwrite=True)
    assert Path("s-followup.csv").read_bytes() != before


def test_every_parameter_that_is_a_path_is_an_input_or_an_output():
    paths = set()
    for command in build_app().registered_commands:
        for name, parameter in inspect.signature(command.callback).parameters.items():
            kind, *about = get_args(parameter.annotation) or [None]
            metavars = {getattr(each, "metavar", None) for each in about}
            if "Path" in str(kind) or metavars & {"FILE", "FOLDER", "DATA", "RUN", "RUN|DATA"}:
                paths.add(name)
    assert paths == {*INPUTS, *OUTPUTS}
