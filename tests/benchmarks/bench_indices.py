"""Time and memory of `standardize`, and how they grow with ten times the rows.

    python -m tests.benchmarks.bench_indices [--method classical|bayes] [--hauls SETS.csv]

The sets are simulated, 13,338 of them. ``--hauls`` names NOAA's West Coast trawl survey file instead, with
columns year, vessel, pass, depth_m, effort_ha and catch_kg. Each case runs in a fresh process, and covers
reading, fitting and the report. Imports are left out, so that they cannot flatter the ratios.
"""

import argparse
import importlib
import multiprocessing
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pandas as pd

from tests.benchmarks.measure import against_target
from tests.indices.simulate import COLUMNS, TERMS, simulate

ROWS, GROWTH, LIMIT = 13_338, 10, 12
SIMULATED = {**COLUMNS, "terms": TERMS, "vessel": "vessel"}
HAULS = {
    "catch": "catch_kg",
    "effort": "effort_ha",
    "terms": "depth_m",
    "factors": "pass",
    "vessel": "vessel",
}


def peak_megabytes():
    """This process's peak memory, or NaN where the system does not tell."""
    status = Path("/proc/self/status")
    if not status.exists():
        return float("nan")
    return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1024


def measure(file, settings):
    import shark_bayes as sb

    standardize, write_index = sb.standardize, sb.write_index
    if settings["method"] == "bayes":
        importlib.import_module("shark_bayes.indices.bayes")
    before, start = peak_megabytes(), time.perf_counter()
    result = standardize(file, seed=1, **settings)
    fitted = time.perf_counter()
    write_index(result, file.parent / "out")
    return fitted - start, time.perf_counter() - start, peak_megabytes() - before, result.converged


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--method", choices=["classical", "bayes"])
    parser.add_argument("--hauls", type=Path)
    args = parser.parse_args()
    if args.hauls:
        sets, settings = pd.read_csv(args.hauls), HAULS
    else:
        sets, settings = simulate(1, years=19, per_year=ROWS // 19, vessel_sd=0.2)[0], SIMULATED
    print(f"{'route':10}{'rows':>9}{'fit s':>9}{'total s':>9}{'added MB':>10}  converged")
    for method in [args.method] if args.method else ["classical", "bayes"]:
        costs = []
        for copies in (1, GROWTH):
            fresh = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
            with tempfile.TemporaryDirectory() as folder, fresh:
                file = Path(folder) / "sets.csv"
                pd.concat([sets] * copies).to_csv(file, index=False)
                fit, total, memory, converged = fresh.submit(
                    measure, file, {**settings, "method": method}
                ).result()
            print(
                f"{method:10}{len(sets) * copies:9,}{fit:9.1f}{total:9.1f}{memory:10.0f}  {converged}",
                flush=True,
            )
            costs.append((fit, total, memory))
        for name, small, large in zip(("fit", "total", "memory"), *costs, strict=True):
            against_target(f"{GROWTH} x the rows, {name}", large / small, LIMIT, at_least=False)


if __name__ == "__main__":
    main()
