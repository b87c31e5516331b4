"""Fit every bundled run and rewrite the tables of validation.md."""

import argparse
import logging
import re
from pathlib import Path

import pandas as pd

import shark_bayes as sb
from shark_bayes.quantities import LABELS, number, probability

PAGE = Path(__file__).with_suffix(".md")
SHOWN = ["ssf_ssfmsy", "f_fmsy", "ssf_ssf0", "b_b0", "alpha", "r0"]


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


def table_of(name, runs):
    rows = []
    for label, run in runs.runs.iterrows():
        stock = sb.load_stock(name, label)
        row = {"Run": f"`{label}`"} | {LABELS[each]: cell(runs.table.loc[label], each) for each in SHOWN}
        row["Largest path error"] = path_error(stock, runs.trajectories)
        row["P(overfished)"] = probability(run["p_overfished"])
        for heading, key in (("R0 bounded", "r0_bounded"), ("Converged", "converged")):
            row[heading] = {True: "yes", False: "no"}.get(run[key], "")
        rows.append(row)
    headings = [heading for heading in rows[0] if any(row[heading] for row in rows)]
    lines = [headings, ["---"] * len(headings), *([row[heading] for heading in headings] for row in rows)]
    if (base := sb.load_stock(name)).published:
        lines[0] = [f"Run; bold is {base.published_heading.lower()}", *headings[1:]]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def with_table(text, name, table):
    """The page with the table under this stock's marker replaced, or else added at the end."""
    marker = f"<!-- table: {name} -->\n"
    if marker not in text:
        text += f"\n## {sb.load_stock(name).title}\n\n{marker}"
    return re.sub(rf"{marker}(?:\|.*\n)*", lambda _: marker + table, text)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where fits are kept; those already there are not repeated")
    folder, failures = parser.parse_args().folder, []
    logging.basicConfig(format="%(message)s")
    logging.getLogger("shark_bayes").setLevel(logging.INFO)
    for name in sb.bundled_stocks():
        runs = sb.sensitivity(name, out=folder)
        failures += [f"{name}, run {run}: {why}" for run, why in runs.failures.items()]
        if not runs.failures:
            text = with_table(PAGE.read_text(encoding="utf-8"), name, table_of(name, runs))
            PAGE.write_text(text, encoding="utf-8")
    if failures:
        raise SystemExit("\n".join(["These stocks keep their old tables:", *failures]))


if __name__ == "__main__":
    main()
