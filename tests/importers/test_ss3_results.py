"""The Stock Synthesis readers on other people's models, against what Stock Synthesis made of them."""

import functools
import gzip
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from shark_bayes import import_ss3, load_stock
from shark_bayes.importers.draft import safe_names
from shark_bayes.importers.ss3.biology import Population
from shark_bayes.importers.ss3.control import read_control
from shark_bayes.importers.ss3.data import read_data
from shark_bayes.importers.ss3.selectivity import Selectivity
from shark_bayes.importers.ss3.weights import FECUNDITY, MID_SEASON, weights_beside
from shark_bayes.population.life_history import fecundity_per_recruit

REPORTED = ["simple_small", "mako_natl"]
#: These hold the wtatage.ss that a run wrote, and do not read it.
WITH_WEIGHTS = ["growth_timevary", "platoons", "simple_nocpue", "tagging_mirrored_sel", "three_area_nomove"]
MODELS = [
    *REPORTED,
    *WITH_WEIGHTS,
    *["empirical_wtatage_age_selex", "hake_2018", "petrale_2023", "sablefish2015", "simple"],
    *["simple_lorenzen_tv_trend", "simple_with_discard", "simple_with_dm_sizefreq", "spinydogfish_2011"],
    *["two_morph_seas_areas", "vermillion_snapper"],
]


@pytest.fixture(scope="module")
def model(outside):
    @functools.cache
    def read(name):
        folder = outside / "ss3" / name
        data = read_data(folder / "data.ss")
        control = read_control(max(folder.glob("control.ss*")), data)
        rows = [line.split() for line in (folder / "ss_summary.sso").read_text().splitlines()]
        results = {
            row[0]: float(row[1])
            for row in rows
            if len(row) > 2 and row[1][-1].isdigit() and ":" not in row[0] and "#" not in row[0]
        }
        if name == "petrale_2023":  # its control file holds starting values, so put in the estimates
            lines = [line for own in control.biology.lines.values() for line in own.values()]
            for line, value in zip(lines, list(results.values()), strict=False):
                line.value = value
        population = Population(data, control)
        return SimpleNamespace(
            folder=folder,
            data=data,
            control=control,
            population=population,
            selectivity=Selectivity(population),
            results=results,
        )

    return read


@functools.cache
def report(folder):
    path = next(folder.glob("Report.sso*"))
    return (gzip.open if path.suffix == ".gz" else open)(path, "rt", encoding="latin-1").read()


def section(folder, name):
    text = report(folder).split(f"\n{name} report:")[1].split(" report:")[0]
    return [line.split() for line in text.splitlines()[1:] if line.strip()]


@pytest.mark.parametrize("name", MODELS)
def test_unfished_spawning_output(model, name):
    given = model(name)
    assert not given.data.samples.unread
    theirs = given.results["SSB_Virgin"] / given.results["Recr_Virgin"]
    assert given.population.output_per_recruit() == approx(theirs, rel=1e-4)


@pytest.mark.parametrize("name", MODELS)
def test_the_written_stock_keeps_the_catch_and_the_shape_of_spawning_output(model, tmp_path, name):
    given = model(name)
    account = import_ss3(given.folder / "data.ss", control=given.folder / "control.ss", out=tmp_path)
    stock, catch = load_stock(account.path), given.data.catch
    fisheries = [number for number, fleet in given.data.fleets.items() if fleet.kind == 1]
    total = catch["value"][catch["fleet"].isin(fisheries) & catch["year"].isin(given.data.years)].sum()
    bycatch = safe_names([fleet.name for fleet in given.data.fleets.values() if fleet.kind == 2])
    assert sum(fleet.values.sum() for fleet in stock.fleets if fleet.name not in bycatch) == approx(total)
    if name != "petrale_2023":  # the fall in output per recruit under an F of 0.1
        biology, population = stock.biology, given.population
        ours = [
            fecundity_per_recruit(biology.m_shape + f, biology.fecundity, biology.pupping_month)
            for f in (0.1, 0)
        ]
        theirs = (
            population.output_per_recruit(0.1 * (given.data.ages >= biology.first_age))
            / population.output_per_recruit()
        )
        assert ours[0] / ours[1] == approx(theirs, rel=1e-3)


@pytest.mark.parametrize("name", REPORTED)
def test_biology_of_both_sexes(model, name):
    given, rows = model(name), section(model(name).folder, "Biology_at_age_in_endyr")
    for morph in given.population.morphs:
        own = [row for row in rows[2:] if row[0] == "1" and row[3] == str(morph.sex + 1)]
        ours = {"M": morph.m(), "Len_Beg": morph.growth.length(0), "Len_Mid": morph.growth.length(0.5)}
        ours |= {"SD_Mid": morph.growth.sd(0.5), "Wt_Beg": morph.weight(0), "Wt_Mid": morph.weight()}
        ours |= {} if morph.sex else {"Mat*Fecund": morph.reproduction()[1]}
        for column, values in ours.items():
            theirs = [float(row[rows[1].index(column)]) for row in own]
            # By the last year, fishing has changed the mean size of the plus group.
            assert values[:-1] == approx(theirs[:-1], rel=1e-4), column
        virgin = next(
            r for r in section(given.folder, "NUMBERS_AT_AGE") if r[2] == str(morph.sex + 1) and "VIRG" in r
        )
        assert morph.numbers() * given.results["Recr_Virgin"] == approx(
            np.array(virgin[12:], float), rel=1e-4
        )


@pytest.mark.parametrize("name", REPORTED)
def test_selectivity_of_both_sexes(model, name):
    given, compared = model(name), set()
    years, selectivity = given.data.years, given.selectivity
    for row in section(given.folder, "LEN_SELEX") + section(given.folder, "AGE_SELEX"):
        if row[0] not in ("Lsel", "Asel", "Asel2") or int(row[2]) != years[0]:
            continue
        fleet, sex = int(row[1]), int(row[3 if row[0] == "Lsel" else 4]) - 1
        if row[0] == "Asel2":
            ours = selectivity.at_age(fleet, years[0], "selected", sex=sex)
        else:
            ours = (selectivity.by_length if row[0] == "Lsel" else selectivity.by_age).selected(
                fleet, years[0]
            )[sex]
        assert ours == approx(np.array(row[-ours.size :], float), abs=1e-4), row[:5]
        compared.add((row[0], fleet, sex))
    assert len(compared) == 3 * len(given.data.fleets) * 2


@pytest.mark.parametrize("name", WITH_WEIGHTS)
def test_mean_weights_of_the_selected_fish(model, name):
    given = model(name)
    theirs, year = weights_beside(given.folder / "control.ss", given.data), given.data.years[0]
    for morph in given.population.morphs:
        if morph.options.platoons.size > 1:  # the file has the middle platoon's
            morph.growth.options = SimpleNamespace(
                **vars(morph.options) | {"platoons": np.array([0, 1.0, 0])}
            )
        key, morph.growth.options = morph.growth.key(0.5), morph.options
        for fleet in given.data.fleets:
            curve = given.selectivity.by_length.selected(fleet, year)[morph.sex]
            ours = key @ (curve * morph.weight_at_length) / (key @ curve)
            assert ours == approx(theirs.at(year, fleet, morph.sex), rel=1e-3)


def test_growth_in_blocks_gives_their_weights_and_output_in_every_year(model):
    given = model("growth_timevary")
    theirs = weights_beside(given.folder / "control.ss", given.data)
    for year, population in zip(given.data.years, given.population.by_year(), strict=True):
        (morph,) = population.morphs
        for kind, ours in ((MID_SEASON, morph.weight()), (FECUNDITY, morph.reproduction()[1])):
            assert ours[:-1] == approx(theirs.at(year, kind, 0)[:-1], rel=1e-3), year
            assert ours[-1] == approx(theirs.at(year, kind, 0)[-1], rel=0.03), year  # theirs follows fishing
    assert morph.weight()[-1] < 0.85 * given.population.morphs[0].weight()[-1]


def test_empirical_weights_carry_over_for_every_year(model, tmp_path):
    given = model("hake_2018")
    import_ss3(given.folder / "data.ss", control=given.folder / "control.ss", out=tmp_path)
    biology, theirs = load_stock(tmp_path).biology, given.control.weights
    for year in given.data.years:
        assert biology.yearly_weight[year] == approx(theirs.at(year, MID_SEASON, 0)[1:], rel=1e-5)
        output = biology.fecundity * biology.yearly_fecundity[year]
        assert output == approx(theirs.at(year, FECUNDITY, 0)[1:], rel=1e-4)


def projected(given):
    """Spawning output by year from Stock Synthesis's recruits and the catches."""
    data, morphs, output = given.data, given.population.morphs, {}
    numbers = np.array([morph.numbers() for morph in morphs]) * given.results["Recr_Virgin"]
    pups, m = numbers[:, 0] / given.results["Recr_Virgin"], np.array([morph.m() for morph in morphs])
    keys = [morph.growth.key(0.5) for morph in morphs]
    for year in data.years:
        numbers[:, 0] = pups * given.results[f"Recr_{year}"]
        output[year] = numbers[0] @ morphs[0].reproduction()[1] * given.population.spawning_share
        catch = data.catch.query(f"year == {year} and value > 0").groupby("fleet")["value"].sum()
        dead, kept = np.zeros((2, len(catch), *m.shape))
        for row, fleet in enumerate(catch.index.astype(int)):
            length, age = (
                given.selectivity.by_length.curves(fleet, year),
                given.selectivity.by_age.curves(fleet, year),
            )
            for sex, (morph, key) in enumerate(zip(morphs, keys, strict=True)):
                size = 1 if data.fleets[fleet].in_numbers else morph.weight_at_length
                dead[row, sex] = key @ length.of("dead")[sex] * age.of("dead")[sex]
                kept[row, sex] = key @ (length.of("retained")[sex] * size) * age.of("retained")[sex]
        f = np.zeros(len(catch))
        if given.control.fishing.method == 1:  # harvest rates, at mid-year
            f = catch.to_numpy() / (kept * numbers * np.exp(-m / 2)).sum(axis=(1, 2))
            left = numbers * np.exp(-m) * (1 - np.tensordot(f, dead, 1))
        else:
            for _ in range(40):
                z = m + np.tensordot(f, dead, 1)
                f = catch.to_numpy() / (kept * numbers * -np.expm1(-z) / z).sum(axis=(1, 2))
            left = numbers * np.exp(-z)
        numbers = np.roll(left, 1, axis=1)
        numbers[:, -1] += left[:, -1]
    return output


@pytest.mark.parametrize(
    "name",
    [
        "mako_natl",
        "simple",
        "simple_with_discard",
        "spinydogfish_2011",
        "sablefish2015",
        "tagging_mirrored_sel",
    ],
)
def test_catches_through_our_curves_give_their_last_spawning_output(model, name):
    given = model(name)
    last = given.data.years[-1]
    assert projected(given)[last] == approx(given.results[f"SSB_{last}"], rel=1e-4)


@pytest.mark.parametrize("name", ["hake_2018", "empirical_wtatage_age_selex"])
def test_random_walks_in_age(model, name):
    given = model(name)
    theirs = {key: value for key, value in given.results.items() if key.startswith("AgeSelex_std")}
    assert theirs
    for key, value in theirs.items():
        _, _, fleet, sex, _, age = key.split("_")
        ours = given.selectivity.by_age.selected(int(fleet), given.data.years[-1])
        assert ours[int(sex == "Mal"), int(age)] == approx(value, rel=1e-4)


def test_compositions_are_read_whole(model):
    given = model("simple_small")
    samples, rows = given.data.samples, (given.folder / "CompReport.sso").read_text().splitlines()
    head = next(row.split() for row in rows if row.startswith("Yr Month"))
    theirs = [dict(zip(head, row.split(), strict=False)) for row in rows if row[:4].isdigit()]
    for kind, ours in (("LEN", samples.lengths), ("AGE", samples.ages)):
        first = ours.samples.iloc[0]
        own = [
            r
            for r in theirs
            if (r.get("Kind"), int(r["Yr"]), r.get("Fleet")) == (kind, first["year"], f"{first['fleet']:g}")
            and "Obs" in r
        ]
        assert float(own[0]["Nsamp_in"]) == first["size"]
        assert ours.values[0].ravel() / ours.values[0].sum() == approx(
            [float(r["Obs"]) for r in own], abs=2e-3
        )
