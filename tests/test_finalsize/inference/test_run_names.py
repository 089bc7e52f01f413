"""A new run file does not take the name of another format."""

import re
from pathlib import Path

import pytest

import finalsize as fs

FIT = ("fit", "cokids", "--seed", 1, "--chains", 2, "--warmup", 50)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def run():
    return fs.fit("cokids", seed=1, chains=2, warmup=50, draws=20)


@pytest.mark.parametrize("suffix", ["csv", "CSV", "xlsx", "json", "txt", "html", "png", "toml"])
def test_the_suffix_of_another_format_is_refused(cli, run, suffix):
    for flags in [], ["--resume"]:
        outcome = cli(*FIT, "--out", f"x.{suffix}", *flags)
        assert outcome.status == 2
        assert ".h5 or .nc" in outcome.err
    with pytest.raises(fs.InputError, match="is HDF5"):
        run.save(f"x.{suffix}")
    assert not list(Path().iterdir())


@pytest.mark.parametrize("flags", [[], ["--overwrite"]])
def test_a_table_is_not_replaced_by_a_run(cli, flags):
    Path("x.csv").write_text("mine")
    assert ".h5 or .nc" in cli(*FIT, "--out", "x.csv", *flags).err
    assert Path("x.csv").read_text() == "mine"


def test_the_advice_gives_a_table(cli, run):
    advice = re.findall(r"`finalsize (.*?)`", cli(*FIT, "--out", "x.csv").err)
    run.save("run.h5")
    assert cli(*advice[0].split()).status == 0
    assert Path("estimates.csv").read_text(encoding="utf-8-sig").startswith("parameter,")


@pytest.mark.parametrize("name", ["x", "x.h5", "x.nc", "x.hdf5", "x.run", "x.0.5", "d.csv.h5"])
def test_other_names_are_free(run, name):
    run.save(name)
    assert fs.load_run(name).summary().equals(run.summary())


def test_a_run_that_has_such_a_name_opens_and_resumes(cli, run):
    run.save("x.h5")
    Path("x.h5").rename("x.csv")
    assert cli("summary", "x.csv").status == 0
    assert cli(*FIT, "--out", "x.csv", "--resume", "--draws", 30).status == 0
    assert fs.load_run("x.csv").draws("rate").shape == (2, 30)
