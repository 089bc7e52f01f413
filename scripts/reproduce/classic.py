"""Regenerate the maximum-likelihood estimates of three classic tables, which are bundled.

The published values are as the R packages LKmodel and chainbinomial give them. A result agrees
if it rounds to the printed digits.
"""

import math
from collections.abc import Iterator
from pathlib import Path

from findings import Expected, Finding, compare, main, within
from scipy.optimize import brentq, minimize_scalar
from scipy.stats import chi2

import finalsize as fs

HABER, LONGINI = "Haber et al. (1988)", "Longini and Koopman (1982)"
COLDS = "Heasman and Reid (1961), as fitted by chainbinomial"
# The source, the data set, our name for the result, what it is, and its printed digits.
PRINTED = [
    (HABER, "tecumseh", "community", "infection from outside", "0.140"),
    (HABER, "tecumseh", "transmission", "infecting a housemate", "0.155"),
    (LONGINI, "longini-koopman", "community_escape", "no infection from outside", "0.886"),
    (LONGINI, "longini-koopman", "escape", "escaping a case", "0.834"),
    (COLDS, "common-cold", "transmission", "infecting a housemate", "0.0841"),
]
COLDS_INTERVAL = {"lower": 0.0582, "upper": 0.1160}
WIDER = "The package cuts the likelihood at the 97.5% point of chi-squared, not the 95% point."
CLOSED_FORM = "The Reed-Frost likelihood of this table, in closed form."


def reproduce(out: Path, data: Path | None) -> list[Finding]:
    """Write each table's estimates into `out`. No data files are needed."""
    fits = {name: fs.mle(name) for name in {row[1] for row in PRINTED}}
    for name, fit in fits.items():
        fs.save_table(fit.summary(), out / f"{name}.csv", overwrite=True)
    findings = []
    for source, name, result, meaning, digits in PRINTED:
        computed = fits[name].summary().loc[result, "estimate"]
        rounding = 0.5 * 0.1 ** len(digits.partition(".")[2])
        findings.append(
            compare(source, f"chance of {meaning}", float(digits), computed, absolute=rounding)
        )
    return findings + list(_interval(fits["common-cold"]))


def _interval(fit: fs.Estimate) -> Iterator[Finding]:
    """A limit is excused only if it is the 95% interval's, and the printed one the 97.5%'s."""
    ours, usual, wider = fit.summary().loc["transmission"], _profile(0.95), _profile(0.975)
    for end, printed in COLDS_INTERVAL.items():
        yield compare(
            COLDS,
            f"95% profile interval, {end}",
            printed,
            ours[end],
            absolute=5e-5,
            reason=WIDER if within(wider[end], printed, absolute=5e-5) else "",
            expected=Expected(usual[end], 1e-6, CLOSED_FORM),
        )


def _profile(level: float) -> dict[str, float]:
    """The interval for the common cold, without finalsize.

    Of four susceptibles, 0, 1 and 2 were infected in 53, 31 and 4 households. With q = 1 - p the
    chances are q^4, 4 p q^6 and 6 p^2 q^6 (1 + 2q).
    """

    def deviance(p: float) -> float:
        q = 1 - p
        chances = {53: q**4, 31: 4 * p * q**6, 4: 6 * p**2 * q**6 * (1 + 2 * q)}
        return -2 * sum(households * math.log(chance) for households, chance in chances.items())

    best = minimize_scalar(deviance, bounds=(0.001, 0.999), options={"xatol": 1e-9})
    cut = best.fun + chi2.ppf(level, 1)
    ends = {"lower": 0.001, "upper": 0.999}
    return {end: brentq(lambda p: deviance(p) - cut, best.x, far) for end, far in ends.items()}


if __name__ == "__main__":
    main(reproduce, __doc__)
