"""The importers on other people's files, against their own results."""

import numpy as np
import pytest

from shark_bayes import import_jabba, import_ss3, load_stock
from shark_bayes.inference.fitting import assess
from shark_bayes.inference.settings import Settings

MODELS = {
    "ss3_simple": ("data.ss", "control.ss"),
    "ss3_spiny_dogfish": ("Spiny_Dogfish.DAT", "Spiny_Dogfish.CTL"),
}
# Growth of females off Chile (Cerna 2009, Lat. Am. J. Aquat. Res. 37: 59-69); M and steepness of
# JABBA-Select's North Atlantic example. The plus group, weight, maturity and selectivity are assumed.
SWORDFISH = {
    "[life_history]": """max_age = 25
m = 0.2
growth = { linf = 321, k = 0.133, t0 = -2.46 }
length_weight = { a = 1.2e-5, b = 3 }
maturity = { midpoint = 5, at_95 = 7 }""",
    "[recruitment]": 'steepness = { dist = "normal", mean = 0.8, cv = 0.1 }',
    "[catch]": 'selectivity = "longline"',
    "[index_data]": 'selectivity = "longline"',
}


def results(folder):
    rows = (line.split() for line in (folder / "ss_summary.sso").read_text().splitlines())
    return {row[0]: float(row[1]) for row in rows if row and row[0].startswith(("SSB_", "Recr_"))}


def imported(outside, name, out):
    if name in MODELS:
        data, control = (outside / name / file for file in MODELS[name])
        return import_ss3(data, control=control, out=out).path
    catch, cpue, se = (outside / name / f"{kind}SWO_SA.csv" for kind in ("Catch", "cpue", "se"))
    path = import_jabba(catch, cpue, se=se, out=out).path
    text = path.read_text()
    for heading, keys in SWORDFISH.items():
        text = text.replace(f"\n{heading}\n", f"\n{heading}\n{keys}\n")
    path.write_text(text + '[selectivity]\nlongline = { form = "logistic", midpoint = 2, at_95 = 4 }\n')
    return path


@pytest.mark.parametrize(
    ("name", "years", "ages", "fleets", "indices"),
    [
        ("ss3_simple", (1971, 2001), 40, 1, 2),
        ("ss3_spiny_dogfish", (1980, 2010), 95, 2, 5),
        ("jabba_swordfish", (1950, 2015), 25, 1, 8),
    ],
)
def test_imports_load(outside, tmp_path, name, years, ages, fleets, indices):
    stock = load_stock(imported(outside, name, tmp_path))
    assert (stock.first_year, stock.last_year) == years
    assert (stock.biology.ages[-1], len(stock.fleets), len(stock.indices)) == (ages, fleets, indices)


@pytest.mark.slow
@pytest.mark.parametrize("name", [*MODELS, "jabba_swordfish"])
def test_imports_converge_and_cover_their_own_depletion(outside, tmp_path, name):
    fitted = assess(load_stock(imported(outside, name, tmp_path)), Settings(), profile=False)
    assert fitted.failures == []
    if name in MODELS:
        theirs = results(outside / name)
        low, high = np.quantile(fitted.last("ssf_ssf0"), [0.025, 0.975])
        assert low < theirs[f"SSB_{fitted.stock.last_year}"] / theirs["SSB_Virgin"] < high
