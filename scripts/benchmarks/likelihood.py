"""Time the exact probabilities, one likelihood and one gradient, beside plain Python."""

import json
import math
import os
import re
import subprocess
import sys
import tempfile
from functools import cache, partial
from itertools import product
from pathlib import Path

import numpy as np
from measure import cpu_seconds, data_folder

import finalsize as fs

RATES = np.array([[0.95, 0.12, 0.13], [0.3, 0.12, 0.13], [0.3, 0.12, 0.13]])
VALUES = {"rate[child->child]": 0.95, "rate[child->adult]": 0.3}
VALUES |= {"rate[adolescent->adult]": 0.12, "rate": 0.13}


def textbook(index: np.ndarray, people: np.ndarray, infected: np.ndarray) -> float:
    """One household's log probability by Ball's recursion, as one would first write it."""

    @cache
    def chance(cases: tuple[int, ...]) -> float:
        escape = (1 + (people - cases) @ RATES / 50) ** -50
        total = math.prod(escape ** (index + cases))
        for fewer in list(product(*(range(count + 1) for count in cases)))[:-1]:
            ways = math.prod(map(math.comb, cases, fewer))
            total -= ways * chance(fewer) * math.prod(escape ** np.subtract(cases, fewer))
        return float(total)

    return math.log(chance(tuple(infected)) * math.prod(map(math.comb, people, infected)))


def one_likelihood() -> None:
    problem, count = fs.Problem("cokids", "cokids-household"), 500_000
    states = [("index",), ("infected", "escaped"), ("infected",)]
    tables = [problem.data.count_by_type(*state) for state in states]
    if not math.isclose(sum(map(textbook, *tables)), problem.log_likelihood(VALUES)):
        raise SystemExit("The two likelihoods differ.")
    rng = np.random.default_rng(1)
    spread = {name: value * rng.lognormal(0, 0.3, count) for name, value in VALUES.items()}
    ours = cpu_seconds(lambda: problem.log_likelihood(spread)) / count * 1e6
    plain = cpu_seconds(lambda: sum(map(textbook, *tables))) * 1e6
    print(f"cokids-household likelihood: {ours:.2f} microseconds")
    print(f"  plain Python: {plain:,.0f} microseconds, {plain / ours:,.0f} times as long")


def one_gradient(model: str, draws: int, data: Path, **options: Path) -> None:
    """The time for further draws of NUTS over their leapfrog steps, so its own work is included."""
    fit = partial(fs.fit, data, model, sampler="nuts", chains=1, warmup=300, seed=1, **options)
    steps = fit(draws=draws).sample_stats["n_steps"][0, 1:].sum()
    further = cpu_seconds(lambda: fit(draws=draws)) - cpu_seconds(lambda: fit(draws=1))
    print(f"{model}, a leapfrog step with its gradient: {further / steps * 1e6:.1f} microseconds")


def distributions(cases: Path) -> None:
    times = []
    for case in map(json.loads, cases.read_text().splitlines()):
        period = f"gamma:{case['gamma_shape']}" if case["gamma_shape"] else "fixed"
        arguments = (case["index"], case["susceptible"], case["rates"], period, case["escape"])
        times.append(cpu_seconds(partial(fs.final_size_pmf, *arguments)))
    print(f"{len(times)} reference cases: {sum(times):.3f} s in all, {max(times):.3f} s at most")


def machine_code() -> None:
    """Count the likelihood's arithmetic instructions by their registers, as Numba prints them."""
    code = "import finalsize as f; f.Problem('cokids', period='gamma:2').log_likelihood({'rate':1})"
    with tempfile.TemporaryDirectory() as cache:
        variables = os.environ | {"NUMBA_DUMP_ASSEMBLY": "1", "NUMBA_CACHE_DIR": cache}
        printed = subprocess.check_output([sys.executable, "-c", code], env=variables, text=True)
    density = next(part for part in printed.split("ASSEMBLY ") if part.startswith("with_gamma"))
    operation = r"(?:add|sub|mul|div|fn?m\w+)"
    patterns = {
        "AVX2 or AVX-512": rf"\tv{operation}pd\t.*%[yz]mm",
        "NEON": r"\tf(?:add|sub|mul|div|ml[as])\b.*\.2d",
        "one number at a time": rf"\tv?{operation}sd\t|\tf(?:add|sub|mul|div)\td",
    }
    counts = (f"{name} {len(re.findall(pattern, density)):,}" for name, pattern in patterns.items())
    print("Arithmetic instructions of the likelihood in lanes:", "; ".join(counts))


def main() -> None:
    folder = data_folder(__doc__)
    os.environ["FINALSIZE_COMPILE"] = "always"
    for period in ("fixed", "gamma:50"):
        seconds = cpu_seconds(partial(fs.final_size_pmf, [1], [200], 0.01, period))
        print(f"200 susceptibles, {period}: {seconds * 1e3:.1f} ms")
    if (cases := folder.parent / "reference" / "final_size_cases.jsonl").exists():
        distributions(cases)
    one_likelihood()
    machine_code()
    outbreaks = folder / "cokids_outbreaks.csv"
    one_gradient("cokids-household", 50_000, outbreaks)
    one_gradient("cokids-cohort", 5000, outbreaks, followup=folder / "cokids_followup.csv")
    one_gradient("kiddivax", 1000, folder / "kiddivax_people.csv")


if __name__ == "__main__":
    main()
