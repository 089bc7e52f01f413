"""Whole commands, beside the first release (commit f950c78), which is read from git's history.

Both run with the same libraries, and each has a new cache of compiled code. The whole takes about
20 minutes, nearly all of it in the first release. `--only` names one part.
"""

import json
import statistics
import subprocess
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from measure import Cost, command, options

ROOT = Path(__file__).parent.parent.parent
COKIDS = ("fit", "cokids", "--model", "cokids-household", "--seed", 1)
BY_TYPE = ("--susceptibility", "type", "--infectivity", "type")
REPEATS = 5

Release = Callable[..., Cost]  # takes the name of a cache, and a command's arguments


def release(source: Path, caches: Path, cache: str, *arguments: object, **variables: str) -> Cost:
    folder = str(caches / cache)
    return command(*arguments, PYTHONPATH=str(source), NUMBA_CACHE_DIR=folder, **variables)


def show(label: str, old: Cost, new: Cost) -> None:
    print(f"{label}: {old}; now {new}; {old.wall / new.wall:.1f} times as fast", flush=True)


def starts(releases: list[Release], scratch: Path, _: Path) -> None:
    def median(cache: str, *arguments: object) -> list[Cost]:
        turns = [[run(cache, *arguments) for run in releases] for _ in range(REPEATS)]
        return [statistics.median_low(costs) for costs in zip(*turns, strict=True)]

    show("mle tecumseh, first ever", *(run("mle", "mle", "tecumseh") for run in releases))
    show("fit cokids, first ever", *(run("fit", *COKIDS) for run in releases))
    show("fit cokids, later", *median("fit", *COKIDS))
    long = (*COKIDS, "--draws", 100_000, "--out", scratch / "run.h5", "--overwrite")
    show("100,000 draws, saved, for the first time", *(run("fit", *long) for run in releases))
    show("100,000 draws, saved", *median("fit", *long))


def studies(releases: list[Release], _: Path, folder: Path) -> None:
    bnei_brak = (folder / "bnei_brak.csv", "--column", "infected=pcr", *BY_TYPE)
    bnei_brak += ("--condition", "any-infected")
    matsumoto = (folder / "matsumoto_influenza.csv", "--column", "size_*=*.num", *BY_TYPE)
    matsumoto += ("--column", "infected_*=*.inf", "--drop-invalid", "--size-scaling", "power")
    variants = [(), ("--period", "gamma:2"), ("--sampler", "nuts")]
    show("Bnei Brak, fit, first ever", *(run("large", "fit", *bnei_brak) for run in releases))
    for run in releases:  # so that what follows has its compiled code
        run("large", "mle", "tecumseh", FINALSIZE_COMPILE="always")
        for variant in variants:
            run("large", "fit", "cokids", *variant, FINALSIZE_COMPILE="always")
    show("Bnei Brak, mle", *(run("large", "mle", *bnei_brak) for run in releases))
    for name, study in [("Bnei Brak", bnei_brak), ("Matsumoto", matsumoto)]:
        for variant in variants:
            costs = [
                run("large", "fit", *study, *variant, "--seed=1", "--json") for run in releases
            ]
            sizes = [least_ess(cost) for cost in costs]
            show(" ".join([f"{name}, fit", *variant]), *costs)
            gain = sizes[1] / costs[1].cpu / (sizes[0] / costs[0].cpu)
            print(f"  ESS {sizes[0]:,.0f}, now {sizes[1]:,.0f}: {gain:.1f} times per CPU-second")


def least_ess(cost: Cost) -> float:
    rows = json.loads(cost.printed)["parameters"].values()
    return float(min(row["ess"] for row in rows if row["ess"]))


def main() -> None:
    parts = {"starts": starts, "studies": studies}
    chosen = options(__doc__, list(parts))
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        (first := scratch / "first").mkdir()
        archive = subprocess.check_output(["git", "archive", "f950c78"], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=first, check=True)
        sources = {"old": first, "new": ROOT}
        releases: list[Release] = [partial(release, sources[k], scratch / k) for k in sources]
        for part in [chosen.only] if chosen.only else parts:
            parts[part](releases, scratch, chosen.data)


if __name__ == "__main__":
    main()
