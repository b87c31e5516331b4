"""One composition, written in many layouts, gives the same samples."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tests.stocks import small_stock

LABELS = [
    lambda edge, width: f"{edge}",
    lambda edge, width: f"{edge}-{edge + width - 1}",
    lambda edge, width: f"[{edge},{edge + width})",
    lambda edge, width: f"L{edge}",
]


def some(rng, *choices):
    return choices[rng.integers(len(choices))]


def laid_out(rng, fish, edges, width):
    """``fish`` has a count for each fleet, year, quarter, sex and length."""
    form = some(rng, "wide", "sexes across", "long", "long, sexes across", "years across", "single fish")
    table = fish.assign(fleet=fish["fleet"].map(some(rng, str, str.upper, str.title)))
    table["sex"] = table["sex"].map(some(rng, {"F": "F", "M": "M"}, {"F": "Female", "M": "male"}))
    keys = ["fleet", "year", *some(rng, ["quarter"], [])]
    table = table.groupby([*keys, "sex", "length"], as_index=False)["count"].sum()
    if form == "single fish":
        table = table.loc[table.index.repeat(table.pop("count"))].sample(frac=1, random_state=rng)
        table["length"] = (table["length"] + rng.uniform(0, width - 0.1, len(table))).round(1)
        table = table.assign(id=range(len(table)), weight=rng.uniform(1, 50, len(table)).round(1))
    else:
        if form in ("wide", "sexes across", "long") and rng.random() < 0.5:
            table.insert(0, "n", table.groupby(keys)["count"].transform("sum"))
            table["count"] = some(rng, 1, 100) * table["count"] / table["n"]
            keys.append("n")
        label = some(rng, *LABELS)
        labels = {edge: label(edge, width) for edge in edges}
        labels[edges[0]] = some(rng, labels[edges[0]], f"<{edges[1]}", f"≤{edges[1] - 1}")
        labels[edges[-1]] = some(rng, labels[edges[-1]], f"{edges[-1]}+", f">{edges[-1]}", f">={edges[-1]}")
        table["length"] = table["length"].map(labels)
        across = {"wide": ["length"], "sexes across": ["sex", "length"], "long, sexes across": ["sex"]}
        if columns := (across | {"years across": ["year"]}).get(form):
            index = [name for name in (*keys, "sex", "length") if name not in columns]
            table = table.pivot_table("count", index, columns, sort=False)
            table.columns = [" ".join(map(str, np.atleast_1d(name))) for name in table.columns]
            table = table.reset_index()
        if rng.random() < 0.5:  # merged cells
            table["fleet"] = table["fleet"].mask(table["fleet"] == table["fleet"].shift())
    separator, decimal = some(rng, (",", "."), (";", ","), ("\t", "."))
    text = table.to_csv(index=False, sep=separator, decimal=decimal, float_format="%.8f", lineterminator="\n")
    return some(rng, "", "Length frequencies\n\n") + text, {
        "bin_width": width
    } if form == "single fish" else {}


@pytest.mark.parametrize("seed", range(24))
def test_every_layout_gives_the_same_samples(tmp_path, seed):
    rng = np.random.default_rng(seed)
    width = some(rng, 5, 10)
    edges = [60 + width * at for at in range(rng.integers(4, 7))]
    levels = {
        "fleet": ["line", "net"],
        "year": [2005, 2006],
        "quarter": [1, 3],
        "sex": ["F", "M"],
        "length": edges,
    }
    counts = rng.integers(1, 12, [len(each) for each in levels.values()])
    index = pd.MultiIndex.from_product(levels.values(), names=list(levels))
    text, keys = laid_out(rng, pd.DataFrame({"count": counts.ravel()}, index).reset_index(), edges, width)
    (tmp_path / "own.csv").write_text(text, encoding=some(rng, "utf-8", "utf-8-sig", "utf-16"))
    stock = small_stock(tmp_path, life_history={"males": {}}, length_data={"file": "own.csv", **keys})
    found = {each.series: each for each in stock.compositions}
    for name, of_fleet in zip(levels["fleet"], counts.sum(axis=2), strict=True):
        assert found[name].edges.tolist() == edges
        for sample, of_year in zip(found[name].samples, of_fleet, strict=True):
            assert sample.size == of_year.sum()
            assert sample.size * sample.shares == approx(of_year.ravel(), abs=1e-4)
