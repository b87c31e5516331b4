"""The small stock that the tests of batches fit many times."""

import functools
import shutil
from pathlib import Path

from shark_bayes import load_stock
from shark_bayes.inference.fitting import assess
from shark_bayes.inference.settings import Settings

SMALL = Path(__file__).parent / "diagnostics" / "small_stock"
#: Too short to pass the convergence check.
QUICK = {"chains": 2, "draws": 100, "tune": 100}
QUICK_FLAGS = [word for name, value in QUICK.items() for word in (f"--{name}", value)]


def small(run="base"):
    own_file = SMALL / f"{run}.toml"
    return load_stock(own_file) if own_file.exists() else load_stock(SMALL, run)


@functools.cache
def small_fit(run="base"):
    return assess(small(run), Settings(**QUICK))


def copy_of_small(folder, more=""):
    """The stock's folder, with more text at the end of its file."""
    path = Path(shutil.copytree(SMALL, folder / "stock")) / "stock.toml"
    path.write_text(f"{path.read_text()}\n{more}")
    return path


def with_values(series, **by_year):
    """A fleet or index of the small stock with some years changed: ``y2005=0``."""
    values = series.values.copy()
    for year, value in by_year.items():
        values[int(year[1:]) - 2001] = value
    return series.replace(values=values)
