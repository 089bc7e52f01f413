"""Each sampler's smallest effective sample size per CPU-second, and what checkpoints cost.

Times are those of the whole call to `fit` with its defaults, once the compiled code is loaded.
"""

import os
import tempfile
import time
from itertools import pairwise
from pathlib import Path
from typing import Any

from measure import data_folder

import finalsize as fs

EXACT = ("metropolis", "nuts", "emcee")


def race(label: str, samplers: tuple[str, ...], data: Any, **options: Any) -> None:
    rates = {}
    for name in samplers:
        sampler, _, moves = name.partition(":")
        fs.fit(data, sampler=sampler, draws=1, warmup=0, thin=1, **options)
        start = time.process_time()
        run = fs.fit(data, sampler=sampler, moves=moves or None, seed=1, cores=1, **options)
        seconds = time.process_time() - start
        rates[name] = run.summary()["ess"].min() / seconds
    best = max(rates.values())
    shown = ", ".join(f"{name} {rate:,.0f} ({rate / best:.2f})" for name, rate in rates.items())
    print(f"{label}, {len(run.problem.parameters)} parameters: {shown}", flush=True)


def checkpoints(draws: int, thin: int) -> None:
    """The share of a run that is spent on checkpoints, seen as the rounds that hold one."""
    with tempfile.TemporaryDirectory() as folder:
        path, rounds = Path(folder) / "run.h5", []

        def note(done: int, _: int) -> None:
            rounds.append((time.perf_counter(), done, path.exists() and path.stat().st_mtime_ns))

        fs.fit("cokids", "cokids-household", draws=draws, thin=thin, out=path, progress=note)
    plain = [(b[0] - a[0], b[1] - a[1]) for a, b in pairwise(rounds) if a[2] == b[2]]
    pace = sum(seconds for seconds, _ in plain) / sum(made for _, made in plain)
    whole, made = rounds[-1][0] - rounds[0][0], rounds[-1][1] - rounds[0][1]
    count, share = len(rounds) - 1 - len(plain), 1 - pace * made / whole
    print(f"4 x {draws:,} draws in {whole:.0f} s: {count} checkpoints took {share:.1%}")


def main() -> None:
    folder = data_folder(__doc__)
    os.environ["FINALSIZE_COMPILE"] = "always"
    people, augmented = folder / "kiddivax_people.csv", ("digraph", "digraph:paper")
    race("reed-frost", EXACT + augmented, "cokids", model="reed-frost")
    race("cokids-household", EXACT, "cokids", model="cokids-household")
    race("kiddivax", EXACT + augmented, people, model="kiddivax")
    race("kiddivax by epidemic", EXACT[:2], people, model="kiddivax", separate_by="epidemic")
    cohort = {"model": "cokids-cohort", "followup": folder / "cokids_followup.csv"}
    race("cokids-cohort", EXACT, folder / "cokids_outbreaks.csv", **cohort)
    checkpoints(50_000, 30)
    checkpoints(500_000, 20)


if __name__ == "__main__":
    main()
