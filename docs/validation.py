"""Fit the bundled runs and rewrite the tables of validation.md."""

import argparse
import logging
import re
from pathlib import Path

import pandas as pd

import shark_bayes as sb
from shark_bayes.quantities import LABELS, number, probability

PAGE = Path(__file__).with_suffix(".md")
PAGE_SEED = 1
SHOWN = ["ssf_ssfmsy", "f_fmsy", "ssf_ssf0", "b_b0", "alpha", "r0"]
HEADINGS = [
    "Run",
    *(LABELS[each] for each in SHOWN),
    "Largest path error",
    "P(overfished)",
    "R0 bounded",
    "Converged",
]


def cell(table, quantity):
    if quantity not in table.index:
        return ""
    row = table.loc[quantity]
    ours = number(row["median"])
    if quantity in SHOWN[:3]:
        ours += f" ({number(row['lower'])}–{number(row['upper'])})"
    published = number(row["published"]) + "?" * bool(row["published_suspect"])
    return f"{ours} **{published}**" if published else ours


def path_error(stock, trajectories):
    """The largest relative error in median SSF/SSF(first year), where a path is published."""
    if stock.published is None or not stock.published.ssf_path:
        return ""
    ours = trajectories.query("label == @stock.run and quantity == 'ssf_ssf0'").set_index("year")["median"]
    ratio = (ours / pd.Series(stock.published.ssf_path)).dropna()
    return f"{(ratio / ratio.iloc[0] - 1).abs().max():.0%}"


def rows_of(name, runs):
    """The cells of each run that was fitted, by heading."""
    rows = {}
    for label, run in runs.runs.iterrows():
        stock = sb.load_stock(name, label)
        row = {"Run": f"`{label}`"} | {LABELS[each]: cell(runs.table.loc[label], each) for each in SHOWN}
        row["Largest path error"] = path_error(stock, runs.trajectories)
        row["P(overfished)"] = probability(run["p_overfished"])
        for heading, key in (("R0 bounded", "r0_bounded"), ("Converged", "converged")):
            row[heading] = {True: "yes", False: "no"}.get(run[key], "")
        rows[label] = row
    return rows


def table_pattern(name):
    return rf"(<!-- table: {name} -->\n)((?:\|.*\n)*)"


def rows_on_page(text, name):
    """As :func:`rows_of`, from the table that the page has now."""
    found = re.search(table_pattern(name), text)
    lines = [[each.strip() for each in line.split("|")[1:-1]] for line in found[2].splitlines()]
    return {line[0].strip("`"): dict(zip(["Run", *lines[0][1:]], line, strict=True)) for line in lines[2:]}


def table_of(name, by_run):
    rows = [by_run[run] for run in sb.list_runs(name) if run in by_run]
    headings = [heading for heading in HEADINGS if any(row.get(heading) for row in rows)]
    cells = [[row.get(heading, "") for heading in headings] for row in rows]
    if (base := sb.load_stock(name)).published:
        headings[0] = f"Run; bold is {base.published_heading.lower()}"
    return "".join(f"| {' | '.join(line)} |\n" for line in [headings, ["---"] * len(headings), *cells])


def with_rows(text, name, rows):
    """The page with these rows in this stock's table, which is added at the end if it has none."""
    if not re.search(table_pattern(name), text):
        text += f"\n## {sb.load_stock(name).title}\n\n<!-- table: {name} -->\n"
    table = table_of(name, rows_on_page(text, name) | rows)
    return re.sub(table_pattern(name), lambda found: found[1] + table, text)


def read_arguments():
    stocks = sb.bundled_stocks()
    runs = sorted({run for name in stocks for run in sb.list_runs(name)})
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where fits are kept; those already there are not repeated")
    parser.add_argument("--stocks", nargs="+", choices=stocks, default=stocks, help="all by default")
    parser.add_argument(
        "--runs",
        nargs="+",
        choices=runs,
        default=runs,
        metavar="RUN",
        help="all by default; the rows of other runs stay",
    )
    parser.add_argument(
        "--seed",
        type=int,
        default=PAGE_SEED,
        help=f"the page is of seed {PAGE_SEED}; another seed's tables are printed instead",
    )
    return parser.parse_args()


def main():
    arguments = read_arguments()
    for_page = arguments.seed == PAGE_SEED
    folder = arguments.folder if for_page else arguments.folder / f"seed-{arguments.seed}"
    logging.basicConfig(format="%(message)s")
    logging.getLogger("shark_bayes").setLevel(logging.INFO)
    failures = []
    for name in arguments.stocks:
        wanted = [run for run in sb.list_runs(name) if run in arguments.runs]
        if not wanted:
            continue
        runs = sb.sensitivity(name, runs=wanted, out=folder, seed=arguments.seed)
        failures += [f"{name}, run {run}: {why}" for run, why in runs.failures.items()]
        rows = rows_of(name, runs)
        if for_page:
            PAGE.write_text(with_rows(PAGE.read_text(encoding="utf-8"), name, rows), encoding="utf-8")
        else:
            print(f"{name}, seed {arguments.seed}\n{table_of(name, rows)}")
    if failures:
        raise SystemExit("\n".join(["These runs failed, and keep any rows that they had:", *failures]))


if __name__ == "__main__":
    main()
