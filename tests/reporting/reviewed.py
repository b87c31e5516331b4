"""Short fits of every form of the model, and of the largest and smallest stocks, for the report's tests."""

import functools
import tempfile
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd

from shark_bayes import load_stock
from shark_bayes.inference.fitting import assess
from shark_bayes.inference.settings import Settings
from tests.stocks import FORMS, YEARS, lognormal, write_stock

#: Labels that a page, a spreadsheet or matplotlib might take for instructions.
ODD_LABELS = [
    "<b>bold</b> & co",
    "=SUM(A1:A9)",
    r"$5 permits \x$",
    "_hidden",
    "延縄 (Japan)",
    "{{ 7 * 7 }}",
    "007",
]
_FLEETS, _INDICES = [f"fleet{k}" for k in range(11)], [f"index{k}" for k in range(20)]


def _crowded(folder):
    """11 fleets in three units, 20 indices and 80 ages."""
    labels = [
        *ODD_LABELS,
        *(f"A very long name for a survey in the north-west Atlantic, part {k}" for k in range(13)),
    ]
    path = write_stock(
        folder,
        title="<i>Crowded</i> shark",
        assumed={"<u>catch</u>": "+1 <script>document.title = 'ran'</script>"},
        life_history={"m": 0.15, "max_age": 80, "pups": 1.0},
        recruitment={"r0": lognormal(30000, 0.7)},
        fleets=dict.fromkeys(["line", "net", "trawl"])
        | {
            name: {"label": labels[k], "selectivity": "adult", "unit": ["numbers", "kg", "lb"][k % 3]}
            for k, name in enumerate(_FLEETS)
        },
        index_data={"cv_file": None},
        indices=dict.fromkeys(["survey", "cpue", "nursery"])
        | {name: {"label": labels[k], "selectivity": "dome"} for k, name in enumerate(_INDICES)},
    )
    rng = np.random.default_rng(0)
    for file, names, level in (("catch", _FLEETS, 6), ("indices", _INDICES, 0)):
        table = pd.DataFrame(rng.lognormal(level, 0.4, (YEARS.size, len(names))), YEARS, names)
        table.to_csv(folder / f"{file}.csv", index_label="year")
    return path


def _lone(folder):
    """One fleet, weighed, one short index, and no count of pups."""
    return write_stock(
        folder,
        life_history={"pups": None},
        recruitment={"steepness": 0.4},
        catch={"unit": "t", "multiplier": 0.004, "ignore": ["net", "trawl"]},
        fleets={"net": None, "trawl": None},
        indices={"survey": {"use": False}, "cpue": {"use": False}, "nursery": {"use": False}}
        | {"brief": {"values": {"2005": 1.2, "2008": 1.0, "2011": 0.7}}},
    )


_WRITERS = {name: functools.partial(write_stock, **changes) for name, changes in FORMS.items()}
_WRITERS |= {"crowded": _crowded, "lone": _lone}


@functools.cache
def stock_of(form):
    with tempfile.TemporaryDirectory() as folder:
        return load_stock(_WRITERS[form](Path(folder)))


@functools.cache
def short_fit(form):
    """Too short to pass the convergence check."""
    return assess(stock_of(form), Settings(chains=2, draws=100, tune=120))


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.pieces = [], []
        self.feed(Path(path).read_text(encoding="utf-8"))
        self.text = " ".join(" ".join(self.pieces).split())
        self.images = [attrs["src"] for tag, attrs in self.tags if tag == "img"]

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.pieces.append(data)
