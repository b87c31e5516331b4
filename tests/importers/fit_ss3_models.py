"""Import Stock Synthesis models, fit them at the defaults, and rewrite their table in docs/validation.md.

python -m tests.importers.fit_ss3_models MODELS OUT [NAME...]

MODELS holds a folder for each model, and cases.csv with the columns name and ss3_depletion. Fits already in
OUT are not repeated.
"""

import argparse
import logging
import re
from pathlib import Path

import numpy as np
import pandas as pd

from shark_bayes import import_ss3, load_stock
from shark_bayes.inference.settings import Settings
from shark_bayes.inference.storage import posterior_path
from shark_bayes.studies.batch import Job, run_batch
from tests.conftest import ROOT

PAGE, MARKER = ROOT / "docs" / "validation.md", "<!-- table: Stock Synthesis -->\n"
HEADINGS = ["Model", "Theirs", "Ours (90% interval)", "Width", "Holds theirs", "Converged", "Runs"]


def job_of(folder, out):
    if not (out / folder.name).is_dir():
        import_ss3(folder / "data.ss", control=max(folder.glob("control.ss*")), out=out / folder.name)
    stock = load_stock(out / folder.name)
    return Job(stock, Settings.asked(), posterior_path(out, stock.file_stem), profile=False)


def cells(name, theirs, fit):
    low, middle, high = np.quantile(fit.last("ssf_ssf0"), [0.05, 0.5, 0.95])
    answers = ("yes" if holds else "**no**" for holds in (low <= theirs <= high, fit.converged))
    ours = f"{middle:.3f} ({low:.3f}–{high:.3f})"
    return [f"`{name}`", f"{theirs:.3f}", ours, f"{high - low:.2f}", *answers, str(fit.attrs["retries"] + 1)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("names", nargs="*", help="only these, and leave the page as it is")
    given = parser.parse_args()
    logging.basicConfig(format="%(asctime)s %(message)s")
    logging.getLogger("shark_bayes.studies").setLevel(logging.INFO)
    theirs = pd.read_csv(given.models / "cases.csv", index_col="name")["ss3_depletion"]
    rows, names = {}, given.names or theirs.index
    for name, fit in run_batch({name: job_of(given.models / name, given.out) for name in names}):
        rows[name] = [f"`{name}`", fit] if isinstance(fit, str) else cells(name, theirs[name], fit)
        print(*rows[name], *getattr(fit, "failures", ()), flush=True)
    if not given.names:
        lines = [HEADINGS, ["---"] * len(HEADINGS), *(rows[name] for name in sorted(rows))]
        table = "".join(f"| {' | '.join(line)} |\n" for line in lines)
        text = re.sub(rf"{MARKER}(?:\|.*\n)*", lambda _: MARKER + table, PAGE.read_text(encoding="utf-8"))
        PAGE.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
