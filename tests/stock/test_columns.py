"""Which columns are fitted, from tables as programs and people save them."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from shark_bayes import load_stock
from shark_bayes.readers.description import series_used
from tests.stock.pasting import paste, warnings_of

SAVED = Path(__file__).with_name("tables_as_saved")
DATA = Path(__file__).resolve().parents[2] / "data"
CATCH, INDICES = (pd.read_csv(SAVED / name, index_col="year") for name in ("catch.csv", "indices.csv"))
LINE, NET, SURVEY, CV = CATCH.longline, CATCH.gillnet, INDICES.survey, INDICES.survey_cv
OTHER = (SURVEY * np.random.default_rng(1).lognormal(0, 0.3, len(SURVEY))).round(2)
FROM_SE = np.sqrt(np.expm1(CV**2))
EXTRA = "index_data.weighting = 'extra_variance'\n"


def csv(columns):
    return pd.DataFrame(columns, CATCH.index).to_csv(lineterminator="\n")


def stacked(column, parts):
    return pd.concat({key: pd.DataFrame(part) for key, part in parts.items()}, names=[column]).to_csv()


@pytest.fixture
def read(load):
    return lambda changes="", **tables: load(
        changes, **{"catch": CATCH.to_csv(), "indices": INDICES.to_csv()} | tables
    )


@pytest.fixture
def refusal(problems):
    def found(changes="", **tables):
        (problem,) = problems(changes, **{"catch": CATCH.to_csv(), "indices": INDICES.to_csv()} | tables)
        return problem

    return found


@pytest.fixture
def settled(write):
    """The stock once its refusal's lines are pasted."""

    def stock(changes="", purpose="", **tables):
        path = write(changes, **{"catch": CATCH.to_csv(), "indices": INDICES.to_csv()} | tables)
        paste(path, purpose)
        return load_stock(path)

    return stock


@pytest.mark.parametrize("file", sorted(SAVED.glob("catch_*")), ids=lambda path: path.stem)
def test_saved_catch_tables(read, file):
    stock = read(f"catch.file = '{file.as_posix()}'")
    expected = [LINE] if file.stem in ("catch_cv", "catch_flr") else [LINE, NET]
    assert np.array([fleet.values for fleet in stock.fleets]) == approx(np.array(expected), abs=3)
    assert stock.first_year == 1999 and any(note.startswith(file.name) for note in stock.notes)


@pytest.mark.parametrize("file", sorted(SAVED.glob("index_*")), ids=lambda path: path.stem)
def test_saved_index_tables(read, file):
    indices = read(f"{EXTRA}index_data.file = '{file.as_posix()}'").indices
    assert len(indices) == 1 + (file.stem == "index_two_rows")
    assert indices[0].values == approx(SURVEY)
    assert indices[0].known_cv == approx({"index_flr": 0 * CV, "index_limits": FROM_SE}.get(file.stem, CV))


LIMITS = {"lwr": SURVEY * np.exp(-1.96 * CV), "upr": SURVEY * np.exp(1.96 * CV)}
VAST = {"Estimate": SURVEY, "Std. Error for Estimate": SURVEY * CV, "Std. Error for ln(Estimate)": CV}
OLD_VAST = {"Estimate_metric_tons": SURVEY, "SD_log": CV, "SD_mt": SURVEY * CV}
WITH_ERRORS = {
    "sdmTMB": (
        {
            "est": SURVEY,
            **LIMITS,
            "log_est": np.log(SURVEY),
            "se": CV,
            "se_natural": CV * SURVEY,
            "type": "index",
        },
        FROM_SE,
    ),
    "VAST": ({"Category": "Category_1", "Stratum": "Stratum_1", "Units": "kg", **VAST}, FROM_SE),
    "VAST through R": ({re.sub(r"\W", ".", name): column for name, column in VAST.items()}, FROM_SE),
    "older VAST": ({"Unit": 1, "Fleet": "All_areas", **OLD_VAST}, FROM_SE),
    "older VAST, numbered": ({"Unit": 1, "Fleet": 1, **OLD_VAST}, FROM_SE),
    "camel case": ({"Survey": SURVEY, "SurveyCV": CV}, CV),
    "run together": ({"LL": SURVEY, "LLCV": CV}, CV),
    "in words": ({"CPUE (n per 100 sets)": SURVEY, "Coefficient of variation": CV}, CV),
    "percent": ({"Survey": SURVEY, "CV (%)": 100 * CV}, CV),
    "south-east": ({"nmfs_se": SURVEY, "nmfs_se_cv": CV}, CV),
    "natural, by its limits": (
        {
            "mean": SURVEY,
            "se": SURVEY * CV,
            "lower": SURVEY * (1 - 1.96 * CV),
            "upper": SURVEY * (1 + 1.96 * CV),
        },
        CV,
    ),
}


@pytest.mark.parametrize("kind", WITH_ERRORS)
@pytest.mark.parametrize("own", ["", "index_data.file = 'DROP'\nindices.a.file = 'indices.csv'"])
def test_one_index_with_its_errors(read, kind, own):
    columns, cv = WITH_ERRORS[kind]
    text = csv(columns).replace("year", "Time" if kind == "VAST" else "year")
    (index,) = read(EXTRA + own, indices=text).indices
    assert index.values == approx(SURVEY) and index.known_cv == approx(cv)


def test_real_output_of_sdmtmb(read, outside):
    table = pd.read_csv(outside / "longline_dogfish" / "published_index_hbll_outside.csv")
    indices = read(EXTRA, indices=table.to_csv()).indices
    for index, (_, rows) in zip(indices, table.groupby("survey_abbrev"), strict=True):
        assert index.values[rows.year - 1999] == approx(rows.est)
        assert np.log1p(index.known_cv[rows.year - 1999] ** 2) == approx(rows.se**2)


def test_repeated_cv_headers_belong_to_the_index_before_them(read):
    a, b = read(EXTRA, indices=csv({"a": SURVEY, "CV": CV, "b": OTHER, "CV.1": 2 * CV})).indices
    assert a.known_cv == approx(CV) and b.known_cv == approx(2 * CV)


@pytest.mark.parametrize("header", ["SE", "Std. Error", "sd"])
def test_the_scale_of_a_standard_error_is_not_guessed(read, refusal, header):
    table = csv({"survey": SURVEY, header: SURVEY * CV})
    said = read(EXTRA, indices=table)
    said = warnings_of(said) if header == "SE" else " ".join(said.notes)
    assert "se_scale" in said
    assert read(EXTRA + "index_data.se_scale = 'natural'", indices=table).indices[0].known_cv == approx(CV)
    assert read(indices=table).index_names == ["survey"]


def test_a_standard_error_too_large_for_a_logarithm_is_asked_about(settled):
    table = csv({"survey": 1000 * SURVEY, "SE": 1000 * SURVEY * CV})
    assert settled(EXTRA, "of the index", indices=table).indices[0].known_cv == approx(CV)


@pytest.mark.parametrize("name", ["logbook_cv", "Hooks", "Catch", "Temperature", "survey.1"])
def test_an_index_headed_as_something_else_is_refused_with_lines_that_settle_it(settled, name):
    table = csv({"survey": SURVEY, name: NET, "last": OTHER})
    assert settled("", "leave out", indices=table).index_names == ["survey", "last"]
    assert settled("", "fit them all", indices=table).index_names == ["survey", name, "last"]


@pytest.mark.parametrize("name", ["longline_se", "Effort", "CPUE", "Mean weight"])
def test_a_fleet_headed_as_something_else_is_refused_with_lines_that_settle_it(settled, name):
    table = csv({"longline": LINE, name: OTHER, "gillnet": NET})
    assert settled("catch.unit = 'kg'", "leave out", catch=table).fleet_names == ["longline", "gillnet"]
    assert settled("catch.unit = 'kg'", "fit every", catch=table).fleet_names == ["longline", name, "gillnet"]


WARNED_INDICES = {
    "copy": SURVEY,
    "rel": (SURVEY / SURVEY.mean()).round(3),
    "order": pd.Series(range(1, 26), CATCH.index),
    "V3": OTHER,
    "survey (kg)": OTHER,
    "Number of sharks": NET,
}


@pytest.mark.parametrize("name", WARNED_INDICES)
def test_an_exact_relation_or_a_doubtful_name_is_a_warning_until_the_indices_are_named(read, name):
    table = csv({"survey": SURVEY, name: WARNED_INDICES[name]})
    stock = read(indices=table)
    assert stock.index_names == ["survey", name] and f"'{name}' is fitted as an index" in warnings_of(stock)
    assert not warnings_of(read(f"[indices.survey]\n[indices.'{name}']", indices=table))


WARNED_FLEETS = {
    "commercial": LINE + NET,
    "converted": LINE * 2.20462,
    "calendar": pd.Series(CATCH.index + 1, CATCH.index),
    "to date": LINE.cumsum(),
    "logged": np.log(LINE).round(3),
    "coded": NET.mask(NET.index == 2003, 999999),
    "Longline sets": (OTHER * 100).round(),
    "ACL": OTHER * 11_000,
}


@pytest.mark.parametrize("name", WARNED_FLEETS)
def test_a_doubtful_fleet_is_a_warning_until_it_is_named(read, name):
    table = csv(
        {"longline": LINE, "gillnet": NET, name: WARNED_FLEETS[name], "rec": 900 * OTHER[::-1].to_numpy()}
    )
    assert f"'{name}' is fitted as a fleet" in warnings_of(read(catch=table))
    assert f"'{name}' is fitted" not in warnings_of(read(f"[fleets.'{name}']", catch=table))


@pytest.mark.parametrize(
    "columns",
    [
        {"a": LINE, "b": NET, "all": LINE + NET},
        {"all": LINE + NET // 1000, "a": LINE, "b": NET // 1000},
        {"a": 0.3 * LINE, "b": 0.7 * LINE, "Total": LINE},
        {"a": LINE, "b": NET, "Total commercial": LINE + NET},
    ],
    ids=range(4),
)
def test_a_total_is_left_out(read, columns):
    assert read(catch=csv(columns)).fleet_names == ["a", "b"]


@pytest.mark.parametrize(
    "columns",
    [
        {"a": LINE, "b": LINE, "c": NET // 2000},
        {"a": (0.5 * LINE).round(), "b": (0.3 * LINE).round(), "c": (0.2 * LINE).round()},
    ],
    ids=range(2),
)
def test_a_sum_that_fixed_shares_explain_is_asked_about(settled, columns):
    assert settled(catch=csv(columns)).fleet_names == ["a", "b", "c"]
    assert settled("", "leave out", catch=csv(columns)).fleet_names == ["b", "c"]


@pytest.mark.parametrize(
    "names",
    [
        ("Upper Bay", "Lower Bay"),
        ("gulf_ne", "gulf_se"),
        ("NE", "SE"),
        ("Pound net", "Fish trap"),
        ("Hook and line", "High seas"),
        ("gn", "gn_juv"),
        ("observer", "bll_log"),
        ("area_1", "area_2"),
    ],
)
def test_ordinary_names_raise_no_doubt(read, names):
    catch, indices = (csv(dict(zip(names, pair, strict=True))) for pair in ((NET, LINE), (SURVEY, OTHER)))
    stock = read(catch=catch, indices=indices)
    assert stock.fleet_names == stock.index_names == list(names)


@pytest.mark.parametrize("folder", ["blacknose", "bonnethead", "sandbar", "sharpnose"])
def test_real_tables_raise_no_doubt(read, folder):
    catch, indices = (pd.read_csv(DATA / folder / name, index_col=0) for name in ("catch.csv", "indices.csv"))
    stock = read(catch=catch.to_csv(), indices=indices[indices > 0].to_csv())
    assert stock.fleet_names == list(catch) and stock.index_names == list(indices)


def test_a_column_is_not_both_index_and_fleet(refusal):
    keys = "index_data.file = 'catch.csv'\nindices.b = {}"
    assert "'b' is also an index" in refusal(keys, catch=csv({"a": LINE, "b": 100 * OTHER}))


@pytest.mark.parametrize(
    ("table", "unit", "times"),
    [
        (csv({"Catch (t)": LINE}), "t", 1),
        (csv({"Catch..kg.": LINE}), "kg", 1),
        (csv({"landings_mt": LINE}), "t", 1),
        (csv({"Catch (1000s)": LINE}), "thousands", 1),
        (csv({"Catch ('000 lb)": LINE}), "lb", 1000),
        (csv({"Catch (kt)": LINE}), "t", 1000),
        (csv({"Catch (x100)": LINE}), "numbers", 100),
        (csv({"Captura (toneladas)": LINE}), "t", 1),
        (csv({"a (mtdw)": LINE}), "t", 1),
        (csv({"catch": LINE, "UOM": "kg"}), "kg", 1),
        (csv({"a": LINE}).replace("\n", "\n,(tonnes)\n", 1), "t", 1),
        ("Landings in metric tons\n" + csv({"a": LINE}), "t", 1),
        (csv({"fleet": "a", "catch": LINE, "unit": "kg"}), "kg", 1),
    ],
    ids=lambda value: str(value)[:22],
)
def test_a_unit_in_the_table_is_not_passed_over(settled, table, unit, times):
    (fleet,) = settled("recruitment.r0.median = 1e9", catch=table).fleets
    assert fleet.unit == unit and fleet.values == approx(times * LINE)


def test_units_that_differ_among_fleets(read, refusal):
    table = csv({"a (t)": LINE, "b (kg)": NET})
    assert "'b (kg)' in kg" in refusal("catch.unit = 't'", catch=table)
    assert "named like a weight" in refusal(catch=csv({"Number": LINE, "Weight": NET}))
    converted = read("catch.unit = 't'\nfleets.'b (kg)'.multiplier = 0.001", catch=table)
    assert converted.fleets[0].values == approx(NET / 1000)
    assert 'set unit = "weight"' in " ".join(read(indices=csv({"CPUE (kg/hook)": SURVEY})).notes)


def test_a_unit_that_is_not_understood_is_asked_for(read, refusal):
    assert "another unit" in refusal(catch=csv({"Catch (qq)": LINE}))
    assert read("catch.unit = 'kg'", catch=csv({"Catch (qq)": LINE})).fleets[0].unit == "kg"
    assert "'a' has fractions" in " ".join(read(catch=csv({"a": LINE / 7})).notes)


def test_years_with_a_prefix_or_under_another_header(read, refusal):
    def labelled(header, form):
        return CATCH.set_axis(pd.Index(map(form, CATCH.index), name=header)).to_csv()

    for table in (labelled("year", "FY{}".format), labelled("Season", lambda y: f"{y}/{y + 1}")):
        stock = read(catch=table)
        assert stock.first_year == 1999 and stock.fleets[0].values == approx(LINE)
    assert "century" in refusal(catch=labelled("year", lambda y: f"{y % 100:02}/{(y + 1) % 100:02}"))


def test_split_years_can_count_as_their_last(read):
    stock = read(f"split_year = 'last'\ncatch.file = '{(SAVED / 'catch_fishing_years.csv').as_posix()}'")
    assert (stock.first_year, stock.fleets[0].values[0]) == (2000, LINE[1999])


QUARTERS = {f"Q{q}": CATCH * q / 10 for q in (1, 2, 3, 4)}


def test_quarters_are_added_up_in_any_layout(read):
    wide = stacked("quarter", QUARTERS)
    long = (
        pd.concat(QUARTERS, names=["quarter"]).rename_axis(columns="fleet").stack().rename("catch").to_csv()
    )
    joined = re.sub(r"(Q\d),(\d{4})", r"\2 \1", wide).replace("quarter,", "")
    remarked = stacked("quarter", {q: part.assign(remarks="checked") for q, part in QUARTERS.items()})
    for table in (wide, long, joined, remarked):
        assert np.array([fleet.values for fleet in read(catch=table).fleets]) == approx(CATCH.T.to_numpy())


def test_quarters_that_do_not_make_a_year(read, refusal):
    assert "no row for quarter Q4 of 2023" in refusal(catch=stacked("quarter", QUARTERS | {"Q4": CATCH[:-1]}))
    assert "count it twice" in refusal(catch=stacked("quarter", QUARTERS | {"All": CATCH}))
    assert "count twice" in warnings_of(read(catch=stacked("quarter", QUARTERS | {"5": CATCH})))
    unknown = stacked("quarter", QUARTERS | {"Q4": CATCH.assign(longline=LINE[:-1])})
    assert np.isnan(read(catch=unknown).fleets[0].values[-1])


def test_indices_of_several_species_must_be_chosen(settled):
    table = stacked("species", {"one": VAST, "two": VAST | {"Estimate": OTHER}})
    (index,) = settled(EXTRA, "'one'", indices=table).indices
    assert index.values == approx(SURVEY) and index.known_cv == approx(FROM_SE)


@pytest.mark.parametrize("column", ["season", "Stratum"])
def test_indices_by_season_or_stratum_are_warned_of(read, column):
    table = stacked(column, {"one": VAST, "two": VAST | {"Estimate": OTHER}})
    assert f"differ in '{column}'" in warnings_of(read(indices=table))


def test_iterations_are_named_as_the_cause_of_repeated_years(problems):
    assert "The rows differ in 'iter'" in problems(catch=stacked("iter", {1: CATCH, 2: CATCH}))[0]


def test_the_series_used_are_told_with_their_units(read):
    assert series_used(read("fleets.gillnet.unit = 'kg'")) == [
        "Catch of 'gillnet', in kg: 25 years in 1999-2023, from 6,990 to 28,200",
        "Catch of 'longline', in fish: 25 years in 1999-2023, from 11,000 to 27,400",
        "Index 'survey', of numbers, equal weighting: 25 years in 1999-2023, from 0.900 to 2.84",
    ]


@pytest.mark.parametrize("first", [1, 250])
def test_a_fleet_named_id_that_rises_by_one_is_fitted_with_a_warning(load, first):
    stock = load(catch="year,line,ID\n" + "".join(f"{2000 + k},{90 + k * k},{first + k}\n" for k in range(6)))
    assert stock.fleet_names == ["line", "ID"]
    assert stock.fleets[1].values.tolist() == list(range(first, first + 6))
    assert "'ID' is fitted as a fleet" in stock.assumed["tables to confirm"]


def test_an_id_before_the_years_numbers_the_rows(load):
    stock = load(catch="ID,year,line\n" + "".join(f"{k + 1},{2000 + k},{90 + k * k}\n" for k in range(6)))
    assert stock.fleet_names == ["line"]
