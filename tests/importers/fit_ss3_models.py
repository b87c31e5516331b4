"""Import Stock Synthesis models, fit them at the defaults, and rewrite their table in docs/validation.md.

python -m tests.importers.fit_ss3_models OUT MODELS... [--only NAME...]

Each of MODELS holds a folder for each model, and cases.csv with the columns name and ss3_depletion. A model
that was tried before in OUT is not fitted again.
"""

import argparse
import json
import re
import resource
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from shark_bayes import InputError, import_ss3
from shark_bayes.inference.storage import read_assessment
from tests.conftest import ROOT

PAGE = ROOT / "docs" / "validation.md"
MARKER = "<!-- table: Stock Synthesis -->\n"
HEADINGS = [
    "Model",
    "Gap",
    "Theirs",
    "Ours (90% interval)",
    "Holds theirs",
    "Converged",
    "Runs",
    "CPU minutes",
]
MOST_CPU_SECONDS = 600


def fitted(stock, out):
    """The posterior, or None if it took too long; and the CPU seconds."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
    with (out / "log.txt").open("w") as log:
        subprocess.run(
            [sys.executable, "-m", "shark_bayes", "fit", stock, "--no-report", "--out", out],
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_CPU, (MOST_CPU_SECONDS, MOST_CPU_SECONDS)),
            stdout=log,
            stderr=log,
            check=False,
        )
    seconds = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - before
    files = list(out.glob("posteriors/*.nc"))
    return read_assessment(files[0]) if files else None, seconds


def cells(folder, theirs, out):
    """All but the model's name."""
    shown = "" if np.isnan(theirs) else f"{theirs:.3f}"
    try:
        imported = import_ss3(folder / "data.ss", control=max(folder.glob("control.ss*")), out=out / "stock")
    except InputError:
        return ["", shown, "The import is refused", "", "", "", ""]
    gap = "" if imported.spawning_gap is None else f"{imported.spawning_gap:.1%}"
    fit, seconds = fitted(out / "stock", out)
    minutes = f"{seconds / 60:.1f}"
    if fit is None:
        return [gap, shown, "Stopped", "", "", "", minutes]
    low, middle, high = np.quantile(fit.last("ssf_ssf0"), [0.05, 0.5, 0.95])
    holds = "yes" if low <= theirs <= high else "**no**" if shown else ""
    converged = "yes" if fit.converged else "**no**"
    ours = f"{middle:.3f} ({low:.3f}–{high:.3f})"
    return [gap, shown, ours, holds, converged, str(fit.attrs["retries"] + 1), minutes]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("models", type=Path, nargs="+")
    parser.add_argument("--only", nargs="*", help="fit only these, and leave the page as it is")
    given = parser.parse_args()
    models = {
        case.name: (folder / case.name, case.ss3_depletion)
        for folder in given.models
        for case in pd.read_csv(folder / "cases.csv").sort_values("name").itertuples()
    }
    lines = [HEADINGS, ["---"] * len(HEADINGS)]
    for name in given.only or models:
        kept = given.out / name / "row.json"
        if not kept.is_file():
            kept.parent.mkdir(parents=True, exist_ok=True)
            kept.write_text(json.dumps(cells(*models[name], kept.parent)))
        lines.append([f"`{name}`", *json.loads(kept.read_text())])
        print(*lines[-1], sep="  ", flush=True)
    if not given.only:
        table = "".join(f"| {' | '.join(line)} |\n" for line in lines)
        text = re.sub(rf"{MARKER}(?:\|.*\n)*", lambda _: MARKER + table, PAGE.read_text(encoding="utf-8"))
        PAGE.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
