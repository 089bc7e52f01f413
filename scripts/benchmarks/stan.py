"""Our samplers against Stan on cokids-household: smallest bulk ESS per CPU-second.

    python scripts/benchmarks/stan.py

There are two Stan programs, both built by scripts/build_stan. One is written for this model alone,
and is read from commit f950c78; it is built without --O1, which gives it wrong gradients. The other
is what `finalsize export` writes, with --O1. Ratios are to the faster.

Every figure includes warm-up, and is the median over three seeds. ESS is that of the four rates.
Ours is the time of the whole call to `fit`, with the compiled code loaded: reading, planning and
finding a start too. Stan's is that of its sampling process alone, without compiling.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
from arviz_stats.base import array_stats

import finalsize as fs

BUILD = Path(__file__).parent.parent / "build_stan"
NAMES = {
    "absolute_infectivity_child": "rate[child->adult]",
    "absolute_infectivity_adolescent": "rate[adolescent->adult]",
    "rate": "rate[adult->adult]",
    "rate_child_to_child": "rate[child->child]",
}
TUNED_NAMES = ("from_type.1", "from_type.2", "from_type.3", "between_children")
SAMPLERS = ("metropolis", "nuts", "emcee")  # the digraph sampler needs a fixed period
SEEDS = (1, 2, 3)
LONGER = 5


def stan(folder: Path, seed: int, draws: int) -> tuple[list[Path], float]:
    """Stan's files of draws, and the CPU seconds of its sampling. The first call compiles."""
    if not (folder / "model").exists():
        flags = [] if folder.name == "tuned" else ["--O1"]
        subprocess.run([BUILD, folder / "model.stan", *flags], check=True, stdout=sys.stderr)
    method = f"sample num_chains=4 num_samples={draws} random seed={seed} data file=data.json"
    before = os.times()
    subprocess.run(["./model", *method.split()], cwd=folder, check=True, capture_output=True)
    _, _, user, system, _ = (b - a for a, b in zip(before, os.times(), strict=True))
    return sorted(folder.glob("output_*.csv")), user + system


def time_stan(folder: Path, seed: int, factor: int) -> tuple[float, float]:
    files, seconds = stan(folder, seed, 1000 * factor)
    table = pd.concat(pd.read_csv(file, comment="#") for file in files)
    names = TUNED_NAMES if folder.name == "tuned" else NAMES
    by_chain = [table[name].to_numpy().reshape(4, -1) for name in names]
    return min(float(array_stats.ess(draws)) for draws in by_chain), seconds


def time_ours(sampler: str, seed: int, draws: int) -> tuple[float, float]:
    start = time.process_time()
    run = fs.fit("cokids", "cokids-household", sampler=sampler, seed=seed, draws=draws, cores=1)
    seconds = time.process_time() - start
    return run.summary().loc[list(NAMES.values()), "ess"].min(), seconds


def write_tuned(folder: Path, run: fs.Run) -> None:
    source = "f950c78:scripts/stan_example/cokids_household.stan"
    folder.mkdir()
    program = subprocess.check_output(["git", "show", source], cwd=BUILD.parent)
    (folder / "model.stan").write_bytes(program)
    switches = dict.fromkeys(("pointwise", "transposed", "other_prior"), 0)
    (folder / "data.json").write_text(json.dumps(fs.stan_data(run) | switches))


def speeds(folder: Path) -> None:
    os.environ["FINALSIZE_COMPILE"] = "always"
    # These first fits load the compiled code, and show that all sample one posterior.
    runs = {name: fs.fit("cokids", "cokids-household", sampler=name, seed=0) for name in SAMPLERS}
    write_tuned(folder / "tuned", runs["metropolis"])
    reference = stan(folder, 0, 1000)[0]
    verdicts = {name: fs.crosscheck(run, reference).verdict for name, run in runs.items()}
    print(f"{'sampler':<12}{'draws':>8}{'ESS':>9}{'CPU s':>8}{'ESS/s':>9}{'x Stan':>8}  crosscheck")
    for factor in (1, LONGER):
        programs = {"Stan, tuned": folder / "tuned", "Stan, export": folder}
        measured = {k: [time_stan(f, s, factor) for s in SEEDS] for k, f in programs.items()}
        for name, run in runs.items():
            measured[name] = [time_ours(name, s, run.settings.draws * factor) for s in SEEDS]
        rates = {
            name: statistics.median(size / seconds for size, seconds in results)
            for name, results in measured.items()
        }
        best = max(rates[name] for name in programs)
        for name, results in measured.items():
            size, seconds = map(statistics.median, zip(*results, strict=True))
            print(
                f"{name:<12}{'default' if factor == 1 else f'x {factor}':>8}{size:>9,.0f}"
                f"{seconds:>8.2f}{rates[name]:>9,.0f}{rates[name] / best:>8.1f}  "
                f"{verdicts.get(name, '')}"
            )


def main() -> None:
    argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    ).parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        fs.export("cokids", "cokids-household", to="stan", out=folder)
        speeds(folder)


if __name__ == "__main__":
    main()
