"""Fit every bundled run and rewrite the tables of validation.md. Fits are kept under out/."""

import re
from pathlib import Path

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


def table_of(stock):
    runs = sb.sensitivity(stock, out=PAGE.parents[1] / "out")
    if runs.failures:
        raise SystemExit(runs.failures)
    rows = [["Run", *(LABELS[name] for name in SHOWN), "P(overfished)", "R0 bounded", "Converged"]]
    rows.append(["---"] * len(rows[0]))
    for label, run in runs.runs.iterrows():
        verdicts = [{True: "yes", False: "no"}.get(run[key], "") for key in ("r0_bounded", "converged")]
        cells = [cell(runs.table.loc[label], name) for name in SHOWN]
        rows.append([f"`{label}`", *cells, probability(run["p_overfished"]), *verdicts])
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


if __name__ == "__main__":
    marked = r"(<!-- table: (\w+) -->\n)(?:\|.*\n)*"
    text = re.sub(marked, lambda found: found[1] + table_of(found[2]), PAGE.read_text(encoding="utf-8"))
    PAGE.write_text(text, encoding="utf-8")
