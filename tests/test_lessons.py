"""The lessons run, the claims that they assert hold, and their exercises can be solved."""

import re
import subprocess
from pathlib import Path

import nbclient
import nbformat
import pytest

FOLDER = Path(__file__).parent.parent / "docs" / "lessons"
LESSONS = sorted(FOLDER.glob("*.ipynb"))
WITH_PYMC = FOLDER / "5-checking-stan-or-pymc.ipynb"

# Each is run after its lesson's last cell.
ANSWERS = {
    "1": """
two = fs.derive(index=2, susceptible=2)
assert len(two.steps()) == 4
assert two.check(1, "2p^3(1-p^2)") and not two.check(1, "2p^4(1-p^2)")
""",
    "2": """
for n, p in [(5, 0.99), (5, 0.95), (30, 0.99), (30, 0.95)]:
    fails = worst_error(ball, p) > 0.01
    assert fails == (by_finalsize(n, p).min() < 1e-16) == ((n, p) == (30, 0.99))

given = []
for j in range(5):
    escape = 1 / (1 + (4 - j) * 0.3)
    smaller = sum(comb(j, k) * given[k] * escape ** (j - k) for k in range(j))
    given.append(escape ** (1 + j) - smaller)
expected = fs.final_size_pmf([1], [4], rates=0.3, period="exponential")
assert np.allclose([comb(4, k) * chance for k, chance in enumerate(given)], expected)
""",
    "3": """
def mended(z):
    q = 1 / (1 + exp(-z))
    return log_posterior(q) + log(q * (1 - q))

draws = 1 / (1 + np.exp(-four_chains(mended, [-4, -2, -1, 0], step=0.4)))
assert fs.crosscheck(exact, {"transmission": draws}).verdict == "agree"

accepted = np.array([chain[1:][np.diff(chain) != 0][:7000] for chain in right])
row = fs.crosscheck(exact, {"transmission": accepted}).summary().iloc[0]
assert row["verdict"] == "disagree" and row["other_sd"] > row["sd"]
assert abs(row["z_sd"]) > abs(row["z_mean"])
""",
    "4": """
# The lesson's own draws of c give the mean number of arrows from the community.
outside = right["community"].mean() * (people + 2) - 1
assert 0.1 < 1 - outside / sum(k for _, k in households) < run.draws("household_share").mean()
""",
    "5": """
verdicts = []
for rate in 1, 3, 10:
    priors = {"rate[child->child]": f"exponential({rate})"}
    refit = fs.fit("cokids", "cokids-household", priors=priors, seed=1)
    verdicts.append(fs.crosscheck(refit, other_prior).verdict)
assert verdicts == ["disagree", "agree", "disagree"]

few = {name: values.values[:, :3] for name, values in transposed.posterior.items()}
assert fs.crosscheck(run, few).verdict == "disagree"
del few["log_lik"]
assert fs.crosscheck(run, few).verdict == "too few draws"
""",
}


def name(path):
    return path.stem


def test_there_is_an_answer_for_each_lesson():
    assert [lesson.name[0] for lesson in LESSONS] == list(ANSWERS)


def with_answer(lesson):
    notebook = nbformat.read(lesson, as_version=4)
    assert notebook.cells[-1].source.split("\n## ")[-1].lstrip("# ").startswith("Exercise")
    notebook.cells.append(nbformat.v4.new_code_cell(ANSWERS[lesson.name[0]]))
    return notebook


@pytest.mark.slow
def test_the_lesson_that_runs_pymc(tmp_path):
    nbformat.write(with_answer(WITH_PYMC), path := tmp_path / WITH_PYMC.name)
    command = [FOLDER.parents[1] / "scripts" / "with_pymc", "jupyter", "execute", "--inplace", path]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]
    assert nbformat.read(path, 4).cells[-1].execution_count > 1


@pytest.mark.parametrize("lesson", [one for one in LESSONS if one != WITH_PYMC], ids=name)
def test_a_lesson_runs_and_its_exercise_has_an_answer(lesson):
    notebook = with_answer(lesson)
    nbclient.NotebookClient(
        notebook, timeout=120, resources={"metadata": {"path": FOLDER}}
    ).execute()
    assert notebook.cells[-1].execution_count > 1


@pytest.mark.parametrize("lesson", LESSONS, ids=name)
def test_a_lesson_is_small_and_uses_only_public_names(lesson):
    cells = [cell for cell in nbformat.read(lesson, 4).cells if cell.cell_type == "code"]
    assert lesson.stat().st_size < 60_000
    assert not re.search(
        r"from finalsize|import finalsize\.|\._[a-z]", "".join(c.source for c in cells)
    )
    outputs = [output for cell in cells for output in cell.outputs]
    assert outputs and not [o for o in outputs if "ename" in o or o.get("name") == "stderr"]
