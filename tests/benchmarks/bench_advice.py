"""Time of `project` for 4,000 draws x 50 years x 20 scenarios, and for ten times each of the three.

    python -m tests.benchmarks.bench_advice [--draws N]

The stock is blacknose `published`, with its six fleets. Fifteen scenarios are catches, which cost the most
since each year's effort is searched for; the largest of them collapse the stock. A time covers all of
`project`, tables included, but not fitting or compiling. The larger cases need about 3 GB. The exit status
is 1 if ten times the work takes more than twelve times as long.
"""

import argparse
import copy
import sys
import time

import numpy as np

from shark_bayes import Scenario, load_stock, project, rebuild
from shark_bayes.inference.fitting import assess
from shark_bayes.inference.settings import Settings
from shark_bayes.reporting.advice_report import advice_section

YEARS, SCENARIOS, GROWTH, LIMIT = 50, 20, 10, 12


def scenarios(count):
    rates = [Scenario(f_msy=multiple) for multiple in np.linspace(0, 2, count // 4)]
    return rates + [Scenario(catch=catch) for catch in np.linspace(2500, 37_500, count - len(rates))]


def repeated(assessment, times):
    larger = copy.copy(assessment)
    larger.values = {name: np.concatenate([draws] * times) for name, draws in assessment.values.items()}
    return larger


def seconds(label, work, *args, **options):
    clock, cpu = time.perf_counter(), time.process_time()
    work(*args, **options)
    clock, cpu = time.perf_counter() - clock, time.process_time() - cpu
    print(f"{label:<44}{clock:7.2f} s  ({cpu:.2f} s of CPU)", flush=True)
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
        ratios[name] = (
            seconds(f"{GROWTH} x the {name}", project, source, scenarios(count), years=years) / base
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
    print("Ratios:", ", ".join(f"{name} {ratio:.1f}" for name, ratio in ratios.items()), f"(limit {LIMIT})")
    return int(max(ratios.values()) > LIMIT)


if __name__ == "__main__":
    sys.exit(main())
