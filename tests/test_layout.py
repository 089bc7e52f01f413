"""The shape of the source: what may import what, and one meaning for each name."""

import ast
from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

import finalsize

ROOT = Path(__file__).parent.parent
PACKAGES = ("samplers", "derivations", "finalsize")
# Each may import only from those before it. The empty name is for the files at the top.
ORDER = [
    *("", "output", "data.tables", "data", "model", "likelihood", "inference", "simulation"),
    *("description", "prediction", "comparison", "explanation", "dynamics", "validation"),
    *("report", "studies", "cli"),
]
# `Run.to_arviz` is a released method, and its predictive groups need the later folders.
EXCEPTIONS = {("finalsize.inference.runs.run", "finalsize.validation.arviz.conversion")}
# For the type checker alone.
ANNOTATIONS = {("finalsize.description.display", "finalsize.description.result")}
FRONT_DOORS = ("finalsize", "finalsize.__main__")


def imports(path):
    """Every module that a file names, also inside a function or only for the type checker."""
    found = set()
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            inner = (f"{node.module}.{alias.name}" for alias in node.names)
            found |= {name if name in FILES else node.module for name in inner}
    return found


def module_name(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


FILES = {module_name(path): path for name in PACKAGES for path in (ROOT / name).rglob("*.py")}


@pytest.fixture(scope="module")
def uses():
    found = {name: imports(path) & FILES.keys() for name, path in FILES.items()}
    for user, used in EXCEPTIONS | ANNOTATIONS:
        found[user].remove(used)
    return found


def place(module):
    inner = module.removeprefix("finalsize.")
    if inner not in ORDER and FILES[module].parent == ROOT / "finalsize":
        return ORDER.index("cli") if module in FRONT_DOORS else 0
    return next(k for k, name in enumerate(ORDER) if f"{inner}.".startswith(f"{name}."))


def against_the_order(uses):
    pairs = [(user, used) for user in uses for used in uses[user]]
    own = [pair for pair in pairs if all(name.startswith("finalsize") for name in pair)]
    return sorted((user, used) for user, used in own if place(used) > place(user))


def test_a_folder_uses_only_those_before_it(uses):
    assert against_the_order(uses) == []
    planted = ("finalsize.data.tables.cells", "finalsize.data.households")
    assert against_the_order({planted[0]: {planted[1]}}) == [planted]


def test_no_files_import_each_other(uses):
    TopologicalSorter(uses).prepare()
    planted = {"finalsize.inference.runs.run_file": {"finalsize.inference.runs.run"}}
    with pytest.raises(CycleError):
        TopologicalSorter(uses | planted).prepare()


def test_inference_knows_a_likelihood_only_by_its_protocol(uses):
    known = {used for user in uses if user.startswith("finalsize.inference") for used in uses[user]}
    assert "finalsize.likelihood.protocol" in known
    assert not [name for name in known if name.startswith("finalsize.likelihood.final_size")]


def test_the_commands_compute_nothing():
    used = {name.partition(".")[0] for name in imported_in("finalsize/cli")}
    assert not used & {"numpy", "scipy", "sympy", "numba", "samplers"}


def test_a_class_or_a_constant_is_defined_once():
    homes = defaultdict(set)
    for module, path in FILES.items():
        for node in ast.parse(path.read_text(encoding="utf-8")).body:
            if isinstance(node, ast.ClassDef):
                homes[node.name].add(module)
            elif isinstance(node, ast.Assign | ast.AnnAssign):
                for name in ast.walk(node):
                    if isinstance(name, ast.Name) and isinstance(name.ctx, ast.Store):
                        homes[name.id].add(module)
    del homes["PANEL"]  # each command names its heading in --help
    shown = {name: where for name, where in homes.items() if name[0].isupper()}
    assert {name: where for name, where in shown.items() if len(where) > 1} == {}


def imported_in(folder):
    return set().union(*map(imports, (ROOT / folder).rglob("*.py")))


@pytest.mark.parametrize(
    ("package", "barred"),
    [
        ("samplers", {"finalsize", "derivations"}),
        ("derivations", {"finalsize", "samplers"}),
        ("finalsize", {"stan", "cmdstanpy", "pymc", "numpyro", "pickle"}),
    ],
)
def test_what_a_package_may_not_import(package, barred):
    used = {name.partition(".")[0] for name in imported_in(package)}
    assert package in used
    assert not used & barred


def test_scripts_use_only_the_public_interface():
    inner = {name for name in imported_in("scripts") if name.startswith(("finalsize.", "samplers"))}
    assert inner <= {"finalsize.dynamics"}


def test_every_public_name_exists_and_is_explained():
    for name in finalsize.__all__:
        assert getattr(finalsize, name).__doc__, name
