"""Time of `project` for 4,000 draws x 50 years x 20 scenarios, and for ten times each of the three.

    python -m tests.benchmarks.bench_advice [--draws N]

The stock is blacknose `published`, with its six fleets. Fifteen scenarios are catches, which cost the most
since each year's effort is searched for; the largest of them collapse the stock. A time covers all of
`project`, tables included, but not fitting or compiling. The larger cases need about 3 GB. Each is the
best of two, since a virtual machine can take seconds to supply a gigabyte for the first time.
"""

import argparse
import copy
import os
import time

import numpy as np

from shark_bayes import Scenario, load_stock, project, rebuild
from shark_bayes.inference.fitting import assess
from shark_bayes.inference.settings import Settings
from shark_bayes.reporting.pages.advice import advice_section
from tests.benchmarks.measure import against_target

YEARS, SCENARIOS, GROWTH, LIMIT = 50, 20, 10, 12


def scenarios(count):
    rates = [Scenario(f_msy=multiple) for multiple in np.linspace(0, 2, count // 4)]
    return rates + [Scenario(catch=catch) for catch in np.linspace(2500, 37_500, count - len(rates))]


def repeated(assessment, times):
    larger = copy.copy(assessment)
    larger.values = {name: np.concatenate([draws] * times) for name, draws in assessment.values.items()}
    return larger


def seconds(label, work, *args, **options):
    clock, before = time.perf_counter(), os.times()
    work(*args, **options)
    clock, user, system = time.perf_counter() - clock, *np.subtract(os.times()[:2], before[:2])
    print(f"{label:<44}{clock:7.2f} s  (CPU: {user:.1f} s ours, {system:.1f} s the system's)", flush=True)
    return clock


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--draws", type=int, default=4000)
    draws = parser.parse_args().draws // 4 * 4
    assessment = assess(load_stock("blacknose", "published"), Settings(draws=draws // 4))
    advice_section(assessment)
    ratios = {}
    label = f"{draws:,} draws x {YEARS} years x {SCENARIOS} scenarios"
    base = min(seconds(label, project, assessment, scenarios(SCENARIOS), years=YEARS) for _ in range(3))
    for name, (source, count, years) in {
        "draws": (repeated(assessment, GROWTH), SCENARIOS, YEARS),
        "scenarios": (assessment, GROWTH * SCENARIOS, YEARS),
        "years": (assessment, SCENARIOS, GROWTH * YEARS),
    }.items():
        label = f"{GROWTH} x the {name}"
        ratios[label] = (
            min(seconds(label, project, source, scenarios(count), years=years) for _ in range(2)) / base
        )
    seconds(
        "catches split by fleets' shares",
        project,
        assessment,
        scenarios(SCENARIOS),
        years=YEARS,
        split="shares",
    )
    seconds("rebuild", rebuild, assessment)
    seconds("the report's section", advice_section, assessment)
    for label, ratio in ratios.items():
        against_target(label, ratio, LIMIT, at_least=False)


if __name__ == "__main__":
    main()
