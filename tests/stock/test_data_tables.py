"""Reading the tables of close-kin pairs and tagging estimates."""

import numpy as np
import pytest

from shark_bayes import InputError, check_stock, load_stock
from tests.kin_tables import KEYS
from tests.stocks import FORMS, write_stock

HALF = "half_sibling_pairs"
OFFSPRING = "parent_offspring_pairs"
TAGS = "tagging_estimates"
HEADERS = {
    HALF: "year,first_birth_year,second_birth_year,parent,comparisons,pairs",
    OFFSPRING: "year,birth_year,adult_year,adult_age,adult_sex,comparisons,pairs",
    TAGS: "year,f,cv",
}


@pytest.fixture
def load(tmp_path):
    def load(name, *rows, header=None, others=None, **keys):
        (tmp_path / "rows.csv").write_text("\n".join([header or HEADERS[name], *rows]), encoding="utf-8")
        return load_stock(write_stock(tmp_path, **{name: {"file": "rows.csv"} | keys}, **others or {}))

    return load


def test_a_table_as_people_type_it_is_the_clean_one(load):
    clean = load(HALF, "2008,2003,2006,mother,12000,2", "2009,2004,2008,either,500,0")
    typed = load(
        HALF,
        "2009/10;2008;2004;Both;500;0;",
        "2008/09;2003;2006; Maternal ;12000;2;re-run",
        header="Season;First birth year;Second-Birth-Year;Parent;Comparisons;HSPs;Notes",
        columns={"year": "Season", "pairs": "HSPs"},
    )
    assert typed.tables == clean.tables and len(clean.tables[HALF]) == 2


@pytest.mark.parametrize(
    ("name", "rows", "keys", "words"),
    [
        (HALF, ["2008,2003,2006,mother,10,12"], {}, "2, column 'pairs': '12' is more than the comparisons"),
        (HALF, ["2008,2003,2006,mother,10,0.5"], {}, "'0.5' is not a whole number"),
        (HALF, ["2008,2003,2006,mother,10,"], {}, "The cell is empty"),
        (HALF, ["2008,2003,2006,mother,10,-1"], {}, "is negative"),
        (HALF, ["2008,2003,2006,M,10,1"], {}, "'M' is not understood. Write one of: mother, father"),
        (HALF, ["2005,2003,2006,mother,10,1"], {}, "'2005' is earlier than another year"),
        (HALF, ["2008,3,2006,mother,10,1"], {}, "'3' is not a plausible year"),
        (
            HALF,
            ["2008,2003,2006,mother,10,1", "2008,2006,2003,mother,10,1"],
            {},
            "An earlier row has the same",
        ),
        (HALF, ["2008,2003,2006,mother,10,1", "2008,2003,2006,either,10,2"], {}, "would count twice"),
        (HALF, ["2008,2003,2006,mother,10,1"], {"breeding_cycle": 2}, "set on_cycle below 1"),
        (
            HALF,
            ["2008,2003,2006,father,10,1"],
            {"male_maturity": {"midpoint": 60, "at_95": 80}},
            "ages in years",
        ),
        (HALF, ["2008,2003,2006,father,10,1"], {"columns": {"pair": "pairs"}}, "Did you mean 'pairs'"),
        (
            HALF,
            ["2008,2003,2006,10,1"],
            {"header": HEADERS[HALF].replace("parent,", "")[:-1]},
            "mean 'pairs'",
        ),
        (
            HALF,
            ["2008,2003,2006,mother,10,1"],
            {"header": HEADERS[HALF].replace("parent", "parnt")},
            "'parent'",
        ),
        (HALF, ["2008,2003,2006,mother,10,1"], {"others": FORMS["catch_free"]}, "A catch-free stock cannot"),
        (OFFSPRING, ["2008,2006,2004,5,F,10,1"], {}, "Set lethal = true"),
        (OFFSPRING, ["2008,2006,2004,5,F,10,1"], {"lethal": True}, "killed before the birth"),
        (OFFSPRING, ["2008,2002,2008,5,F,10,1"], {}, "too young to breed"),
        (TAGS, ["2008,0.1,0.2"], {}, "ages of the tagged fish are needed"),
        (TAGS, ["2008,12,0.2"], {"ages": [2, 5]}, "'12' is not a plausible F"),
        (TAGS, ["2008,0.1,20"], {"ages": [2, 5]}, "such as 0.25 for 25%"),
        (TAGS, ["2008,0,0.2"], {"ages": [2, 5]}, "no lognormal error"),
        (TAGS, ["2008,0.1,0.2"], {"ages": [0, 5]}, "below the model's first age"),
        (
            TAGS,
            ["2007,0.1,0.2"],
            {"ages": [2, 5], "others": {"fleets": {"line": {"use": False}, "trawl": {"use": False}}}},
            "No fleet in the model fishes",
        ),
    ],
)
def test_a_faulty_table_is_refused_with_its_place_and_remedy(load, name, rows, keys, words):
    with pytest.raises(InputError) as refusal:
        load(name, *rows, **keys)
    assert words in str(refusal.value)


@pytest.mark.parametrize(
    ("name", "row", "words"),
    [
        (HALF, "2008,2005,2005,mother,10,3", "one cohort"),
        (HALF, "2008,1995,2005,mother,10,3", "before 2000"),
        (HALF, "2015,2003,2005,mother,10,3", "after the model's last year (2015)"),
        (OFFSPRING, "2008,2006,2004,5,F,10,0", "killed before the birth"),
        (OFFSPRING, "2008,2006,2006,5,F,10,1", "killed in the year of birth"),
    ],
)
def test_rows_that_cannot_be_fitted_are_left_out_with_a_note(load, name, row, words):
    keys = {"lethal": True} if name == OFFSPRING else {}
    sound = "2008,2003,2006,mother,10,1" if name == HALF else "2008,2006,2008,6,F,10,1"
    stock = load(name, row, sound, **keys)
    assert len(stock.tables[name]) == 1 and words in " ".join(stock.notes)
    alone = load(name, row, **keys)
    assert not alone.tables and "No row of" in alone.assumed["tables to confirm"]


def test_likely_biases_stand_as_warnings(load):
    rows = [f"2010,2003,{year},mother,900,1" for year in range(2004, 2010)]
    life = {"life_history": {"pups": None, "litter_size": 10, "breeding_interval": 2}}
    warnings = load(HALF, *rows, others=life).assumed["tables to confirm"]
    assert "add them, with 0 pairs" in warnings and "Give breeding_cycle" in warnings
    rows.append("2010,2004,2005,mother,900,0")
    assert "tables to confirm" not in load(HALF, *rows, others=life, breeding_cycle=1).assumed


def test_a_standard_error_is_read_as_its_cv_and_a_catch_free_stock_takes_tags(load):
    stock = load(TAGS, "2008,0.1,0.02", header="year,F,SE", ages=[2, 30], others=FORMS["catch_free"])
    assert stock.tables[TAGS]["cv"] == pytest.approx([0.2]) and stock.tables[TAGS]["series"] == ["ages 2-7+"]


def test_a_run_can_switch_a_table_off_and_check_shows_it(tmp_path, cli):
    path = write_stock(tmp_path, **KEYS, runs={"no_tags": {TAGS: {"use": False}}})
    assert list(check_stock(path, "no_tags")["tables"]) == [HALF, OFFSPRING]
    assert "tagging_estimates: 3 rows" in cli("check", path).out


@pytest.mark.parametrize("name", KEYS)
def test_no_damaged_cell_ends_in_a_traceback(tmp_path, name):
    path = write_stock(tmp_path, **{name: KEYS[name]})
    file = tmp_path / KEYS[name]["file"]
    clean = np.array([line.split(",") for line in file.read_text().split()], object)
    rng = np.random.default_rng(0)
    refused = 0
    for cell in ["", "NA", "x", "-3", "0", "1e300", "0.5", "1500", "2500", "inf", "99999999999999999999"]:
        cells = clean.copy()
        cells[rng.integers(1, len(cells), 2), rng.integers(cells.shape[1], size=2)] = cell
        file.write_text("\n".join(map(",".join, cells)))
        try:
            load_stock(path)
        except InputError:
            refused += 1
    assert refused >= 5
