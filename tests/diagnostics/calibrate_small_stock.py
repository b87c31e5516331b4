"""Simulation-based calibration of the small stock: the table and figure of docs/calibration.md.

python -m tests.diagnostics.calibrate_small_stock [--runs RUN ...] [--replicates N] [--figure FILE.png]
    [--scheduler ADDRESS]
"""

import argparse
import logging

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import binom

from shark_bayes import calibrate
from shark_bayes.quantities import LABELS
from shark_bayes.reporting.figures.style import BLUE, GREY, styled
from tests.small import small

RUNS = ("base", "options", "catch_free", "lengths", "close_kin")
NAMES = LABELS | {"recruitment_sd": "Recruitment sd", "log_likelihood": "Log likelihood"}
NAMES |= {"catch_multiplier[trawl]": "Catch multiplier", "initial_f[longline]": "Initial F"}
DRAWN = ("r0", "pup_survival", "ssf_ssfmsy", "f_fmsy", "ssf_ssf0", "log_likelihood")
COLUMNS = ["coverage_50", "coverage_90", "p_uniform"]


def calibrated(run, replicates=200, scheduler=None):
    return calibrate(small(run), replicates=replicates, scheduler=scheduler, chains=2, draws=250, tune=150)


@styled
def rank_figure(results):
    figure = Figure(figsize=(9, 1.35 * len(results)), layout="constrained")
    grid = figure.subplots(len(results), len(DRAWN), sharex=True, sharey=True, squeeze=False)
    for row, (run, result) in zip(grid, results.items(), strict=True):
        counts = result.histograms
        for axes, name in zip(row, DRAWN, strict=True):
            axes.set(title=NAMES[name] * (run == next(iter(results))), xticks=[0, 50, 100])
            if name not in counts.index:
                axes.set_axis_off()
                continue
            axes.axhspan(*binom.interval(0.99, counts.loc[name].sum(), 0.1), color=GREY, alpha=0.2, lw=0)
            axes.bar(np.arange(5, 100, 10), counts.loc[name], 9, color=BLUE)
        row[-1].set_ylabel(run)
        row[-1].yaxis.set_label_position("right")
    figure.supxlabel("Rank of the truth among 99 draws", fontsize="medium")
    figure.supylabel("Replicates", fontsize="medium")
    return figure


def show(results, figure=None):
    print("| Run | Quantity | 50% coverage | 90% coverage | p (uniform ranks) |\n|---|---|---|---|---|")
    for run, result in results.items():
        for name, row in result.table.iterrows():
            print(
                f"| `{run}` | {NAMES.get(name, name)} | "
                + " | ".join(f"{value:.3f}" for value in row[COLUMNS])
                + " |"
            )
    print("\n| Run | Fitted | Failed | Not converged | With a divergence | True SSF/SSF0, 5% to 95% |")
    print("|---|---|---|---|---|---|")
    for run, result in results.items():
        fits = result.replicates.query("quantity == 'ssf_ssf0'")
        low, high = fits["truth"].quantile([0.05, 0.95])
        counts = len(fits), len(result.failures), (~fits["converged"]).sum(), (fits["divergences"] > 0).sum()
        print(f"| `{run}` | {' | '.join(map(str, counts))} | {low:.2f} to {high:.2f} |")
    if figure:
        rank_figure(results).savefig(figure, dpi=100)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=200)
    parser.add_argument("--runs", nargs="+", choices=RUNS, default=RUNS)
    parser.add_argument("--figure")
    parser.add_argument("--scheduler")
    given = parser.parse_args()
    logging.basicConfig(format="%(message)s")
    logging.getLogger("shark_bayes").setLevel(logging.INFO)
    show({run: calibrated(run, given.replicates, given.scheduler) for run in given.runs}, given.figure)
