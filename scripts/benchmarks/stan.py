"""Our samplers against Stan on cokids-household: smallest bulk ESS per CPU-second, and cold starts.

    python scripts/benchmarks/stan.py [--skip-cold]

Stan's program is the one that `finalsize export` writes, compiled by scripts/build_stan with --O1.
Every figure includes warm-up, and is the median over three seeds. ESS is that of the four rates.
Ours is the time of the whole call to `fit`: reading, planning and finding a start too. Stan's is
that of its sampling process alone, without compiling.
"""

import argparse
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
SAMPLERS = ("metropolis", "nuts", "emcee")  # the digraph sampler needs a fixed period
SEEDS = (1, 2, 3)
LONGER = 5


def stan(folder: Path, seed: int, draws: int) -> tuple[list[Path], float]:
    """Stan's files of draws, and the CPU seconds of its sampling. The first call compiles."""
    if not (folder / "model").exists():
        subprocess.run([BUILD, folder / "model.stan", "--O1"], check=True, stdout=sys.stderr)
    method = f"sample num_chains=4 num_samples={draws} random seed={seed} data file=data.json"
    before = os.times()
    subprocess.run(["./model", *method.split()], cwd=folder, check=True, capture_output=True)
    _, _, user, system, _ = (b - a for a, b in zip(before, os.times(), strict=True))
    return sorted(folder.glob("output_*.csv")), user + system


def time_stan(folder: Path, seed: int, factor: int) -> tuple[float, float]:
    files, seconds = stan(folder, seed, 1000 * factor)
    table = pd.concat(pd.read_csv(file, comment="#") for file in files)
    by_chain = [table[name].to_numpy().reshape(4, -1) for name in NAMES]
    return min(float(array_stats.ess(draws)) for draws in by_chain), seconds


def time_ours(sampler: str, seed: int, draws: int) -> tuple[float, float]:
    start = time.process_time()
    run = fs.fit("cokids", "cokids-household", sampler=sampler, seed=seed, draws=draws, cores=1)
    seconds = time.process_time() - start
    return run.summary().loc[list(NAMES.values()), "ess"].min(), seconds


def speeds(folder: Path) -> None:
    # These first fits load the compiled code, and show that all sample one posterior.
    runs = {name: fs.fit("cokids", "cokids-household", sampler=name, seed=0) for name in SAMPLERS}
    reference = stan(folder, 0, 1000)[0]
    verdicts = {name: fs.crosscheck(run, reference).verdict for name, run in runs.items()}
    print(f"{'sampler':<12}{'draws':>8}{'ESS':>9}{'CPU s':>8}{'ESS/s':>9}{'x Stan':>8}  crosscheck")
    for factor in (1, LONGER):
        measured = {"Stan": [time_stan(folder, seed, factor) for seed in SEEDS]}
        for name, run in runs.items():
            measured[name] = [time_ours(name, s, run.settings.draws * factor) for s in SEEDS]
        rates = {
            name: statistics.median(size / seconds for size, seconds in results)
            for name, results in measured.items()
        }
        for name, results in measured.items():
            size, seconds = map(statistics.median, zip(*results, strict=True))
            print(
                f"{name:<12}{'default' if factor == 1 else f'x {factor}':>8}{size:>9,.0f}"
                f"{seconds:>8.2f}{rates[name]:>9,.0f}{rates[name] / rates['Stan']:>8.1f}  "
                f"{verdicts.get(name, '')}"
            )


def starts(folder: Path) -> None:
    """From a new process to the answer, with empty caches of compiled code and then with full."""
    os.environ["NUMBA_CACHE_DIR"] = str(folder / "numba")
    fit = [sys.executable, "-m", "finalsize", "fit", "cokids", "--model", "cokids-household"]
    programs = {
        "Stan": lambda: stan(folder, 1, 1000),
        "finalsize": lambda: subprocess.run([*fit, "--seed=1"], capture_output=True, check=True),
    }
    print(f"{'start':<24}{'wall s':>8}{'CPU s':>8}")
    for name, program in programs.items():
        for state in ("first ever", "later"):
            before = os.times()
            program()
            _, _, user, system, wall = (b - a for a, b in zip(before, os.times(), strict=True))
            print(f"{f'{name}, {state}':<24}{wall:>8.1f}{user + system:>8.1f}")
    print()


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--skip-cold", action="store_true", help="leave out the cold starts")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        fs.export("cokids", "cokids-household", to="stan", out=folder)
        if not options.skip_cold:
            starts(folder)
        speeds(folder)


if __name__ == "__main__":
    main()
