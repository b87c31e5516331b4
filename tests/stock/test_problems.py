"""Each mistake is named with its file, place, cause and remedy."""

import pytest

from shark_bayes import InputError, check_stock, load_stock
from shark_bayes.population import yields

GROWTH = 'weight = "DROP"\ngrowth = { linf = 113.9, k = 0.6, t0 = -1.25 }\n'
CATCH = "year,line,net\n2000,100,10\n{}\n2003,250,40\n"
LIFE = '[life_history]\nfile = "life.csv"\nm = "DROP"\nmaturity = "DROP"'

IN_STOCK_FILE = [
    ("life_history.maturty = 1", "life_history.maturty: Unknown key 'maturty'. Did you mean 'maturity'?"),
    (
        "fleets.line.selectivty = 'flat'",
        "fleets.line.selectivty: Unknown key 'selectivty'. Did you mean 'sel",
    ),
    ("fleets.season.labl = 'x'", "Did you mean 'label'?"),
    ("recruitment.r0.medain = 1", "recruitment.r0.medain: Unknown key 'medain'. Did you mean 'median'?"),
    ("life_history.steepness = 0.5", "It belongs under [recruitment]."),
    ("catch.modern_start = 2001", "It belongs above the first [table]."),
    (
        "life_history.max_age = '4'",
        "life_history.max_age: '4' is not allowed. It should be a valid integer, wi",
    ),
    (
        "catch.unit = 'tonnes'",
        "catch.unit: 'tonnes' is not allowed. It should be 'numbers', 'thousands', 'kg'",
    ),
    ("catch = 'catch.csv'", "catch: This must be a table. Write it as [catch]"),
    ("life_history = 'DROP'", "life_history: This is required. Add it."),
    ("life_history.m = 'DROP'", "life_history.m: This is not given."),
    ("life_history.m = -0.1", "life_history.m: -0.1 is impossible. Give a number, above 0 and at most 5."),
    ("life_history.m = nan", "life_history.m: nan is not allowed."),
    (
        "life_history.m = [0.3, 0.2, 0.2, 0.2, 0.2]",
        "5 values for ages 1 to 4. Give one for each age, starting",
    ),
    ("life_history.maturity = [0, 0, 0, 0]", "life_history.maturity: This is 0 at every age."),
    ("life_history.maturity = { midpoint = 80, slope = 5 }", 'for a length, set by = "length"'),
    ("life_history.maturity = { midpoint = 3, at_95 = 2 }", "maturity.at_95: This must lie above"),
    ("life_history.maturity = { midpoint = 3 }", "Give either slope or at_95."),
    ("life_history.pups = [1, 0, 0, 0]", "No age is both mature and"),
    ("life_history.litter_size = 4", "Fecundity is given twice. Keep one of pups and litter_size."),
    ("life_history.pups = 'DROP'", "recruitment: Productivity cannot be known without a count of pups."),
    (
        f"[life_history]\n{GROWTH}length_weight = {{ a = 9.52e-11, b = 3.59 }}",
        "would weigh 1.96 g. Set length_u",
    ),
    (f"[life_history]\n{GROWTH}length_weight = {{ a = 0.005, b = 3 }}", "109 cm long, would weigh 6,4"),
    (
        "life_history.weight = [1e5, 2e5, 3e5, 4e5]",
        "weight: The oldest fish would weigh 400,000 kg. Give weights",
    ),
    # phi0 = 0.5 e^-0.2 + e^-0.4 + e^-0.6 / (1 - e^-0.2) = 4.107 for one pup a year
    (
        "life_history.pups = 0.2",
        "cannot replace itself: a recruit has 0.821 pups in its life unfished, so pup_",
    ),
    ("start.f_hist = 2", "under f_hist"),
    ("recruitment.pup_survival = 1.2", "recruitment.pup_survival: 1.2 is impossible. Give a value between 0"),
    ("recruitment.steepness = 0.5", "Productivity is given twice. Keep one of pup_survival and steepness."),
    (
        "recruitment.r0 = 20",
        "recruitment.r0: No R0 that this allows (at most 20) could supply the catches: by",
    ),
    ("recruitment = { r0 = 'DROP', r0_bounds = [1, 20] }", "recruitment.r0_bounds: No R0 that this allows"),
    ("recruitment.r0_bounds = [1e6, 1e3]", "recruitment.r0_bounds: The first is not below the second."),
    ("errors.cv = { dist = 'lognormal', mean = 1, sd = 1 }", "Give median and cv, or median and log_sd"),
    ("errors.cv = { dist = 'lognormal', median = 1, mode = 1, cv = 1 }", "or mode and cv, or mode and"),
    ("errors.cv = { dist = 'normal', mode = 1, cv = 1 }", "Give mean and sd, or mean and cv."),
    ("errors.cv = { dist = 'lognormal', mode = 1, log_sd = 1e4 }", "too wide or too narrow"),
    ("errors.cv = { dist = 'normal', mean = -5, sd = 1 }", "errors.cv: This prior has next to no weight"),
    ("errors.cv = { dist = 'lognormal', median = 1, log_sd = 1e4 }", "too wide or too narrow"),
    (
        "selectivity.a = { form = 'logistic', peak = 2 }",
        "selectivity.a: A logistic curve cannot be made from pe",
    ),
    (
        "selectivity.a = { form = 'logistic', midpoint = 80, slope = 4 }",
        "a.midpoint: 80 is far beyond the grea",
    ),
    ("selectivity.a = { form = 'exponential', by = 'length', rate = 1 }", "Length at age is not known."),
    (
        "fleets.line.selectivity = 'flatt'",
        "fleets.line.selectivity: There is no selectivity curve 'flatt'. Did",
    ),
    ("fleets.lines = {}", "fleets.lines: catch.csv has no column 'lines'. Did you mean 'line'?"),
    ("indices.survey.fleet = 'nets'", "indices.survey.fleet: There is no fleet 'nets'. Did you mean 'net'?"),
    ("indices.survey.weighting = 'cv'", "indices.survey: There is no positive CV for 2000-2003."),
    ("indices.survey.cv = 25", "indices.survey.cv: 25 is not a plausible CV."),
    ("catch.file = 'cach.csv'", "cach.csv. Did you mean 'catch.csv'?"),
    ("index_data = 'DROP'", "indices: No index of abundance is given."),
    ("reference_points.recent_years = 9", "recent_years: The model has only 4 years."),
    ("format_version = 2", "format_version: This file has the newer format 2. Upgrade shark-bayes."),
    ("name = '../elsewhere'", "name: '../elsewhere' cannot be part of a file name."),
    ("runs.'a/b' = {}", "'a/b' cannot be part of a file name."),
    ("runs.'..' = {}", "'..' cannot be part of a file name."),
    ("first_year = 1501", "from 1501 to 2003; the limit is 500 years."),
    ("life_history.max_age = 10_000_000_000", "less than or equal to 200"),
    ("catch.multiplier = 1e300", "catch.multiplier: This is too large."),
    # A default is wrong once, where it is written, however many fleets or indices inherit it.
    ("catch.selectivity = 'none'", "catch.selectivity: There is no selectivity curve 'none'."),
    ("effort.rho = 1.5", "effort.rho: 1.5 is impossible."),
    (
        "index_data.catchability_deviations.sd = -1",
        "index_data.catchability_deviations.sd: -1 is impossible.",
    ),
    ("index_data.se_file = 'none.csv'", "index_data.se_file: There is no file"),
]
IN_TABLES = [
    (
        "catch",
        CATCH.format("2001,1,1\n2001,2,2\n2002,1,1"),
        "line 4, column 'year': Year 2001 is also on line 3.",
    ),
    ("catch", CATCH.format("2002,1,1"), "There are no rows for 2001. Add them, with 0 for no fishing"),
    ("catch", CATCH.format("2001,-5,1\n2002,1,1"), "line 3, column 'line': -5 is negative. Give 0"),
    (
        "catch",
        "year,a,b,Total\n2002,1,2,3\n2003,1,2,9\n",
        "'Total' looks like a total, but is not",
    ),
    ("catch", "year,a\n2000,0\n2001,0\n2002,0\n2003,0\n", "No fleet fishes from 2000 to 2003."),
    ("indices", "year,s\n2000,1\n2001,0\n2002,2\n", "line 3, column 's': An index of 0 has no logarithm"),
    ("indices", "year,s,cv\n2000,1,0.2\n2001,2,25\n", "line 3, column 'cv': 25 is not a plausible CV."),
]


@pytest.fixture(autouse=True)
def nothing_is_compiled(monkeypatch):
    for kernel in ("history", "reference_effort"):
        monkeypatch.setattr(yields, kernel, lambda *_: pytest.fail("compiled before validating"))


@pytest.mark.parametrize(("changes", "message"), IN_STOCK_FILE)
def test_one_mistake_in_the_stock_file(problems, changes, message):
    (problem,) = problems(changes)
    assert "stock.toml, " in problem and message in problem


@pytest.mark.parametrize(("name", "text", "message"), IN_TABLES)
def test_one_mistake_in_a_table(problems, name, text, message):
    (problem,) = problems("recruitment.r0 = 'DROP'", **{name: text})
    assert f"{name}.csv" in problem and message in problem


def test_every_problem_of_every_file_is_reported_at_once(problems):
    found = problems(
        "catch.unitt = 't'\nlife_history.m = -1\nlife_history.pupping_month = 12\nerrors.cv = 0",
        catch="year,line,net\n2000,100,10\n2000,1,1\n2002,-3,12 t\n2003,250,40\n",
        indices="year,survey\n2000,0\n2001,1\n2001,1\n2002,x\n2003,2\n",
    )
    wanted = ["catch.unitt", "life_history.m:", "pupping_month", "errors.cv", "Year 2000", "no rows for 2001"]
    wanted += ["-3 is negative", "'12 t'", "index of 0", "Year 2001", "'x' is not a number"]
    assert [sum(text in problem for problem in found) for text in wanted] == [1] * len(found)


def test_a_faulty_key_brings_no_false_problems(problems):
    curve = "selectivity.a = { form = 'logistc', midpoint = 2, slope = 1 }\ncatch.selectivity = 'a'"
    assert len(problems(curve)) == 1


def test_indices_are_checked_without_the_catch(problems):
    assert len(problems("catch.file = 'none.csv'\nindices.survey.selectivity = 'none'")) == 2


def test_the_life_table_names_all_its_bad_ages_and_values(problems):
    ages = problems(LIFE, life="age,m,maturity\n1,.2,0\n1,.2,0\n2.5,.2,1\n4,.2,1\n")
    assert ["also on line 2" in ages[0], "2.5 is not a whole" in ages[1], "age 2-3" in ages[2]] == [True] * 3
    values = problems(LIFE, life="age,m,maturity\n1,,0\n2,.2,50\n3,.2,1\n4,.2,1\n")
    assert "life.csv, line 2, column 'm': The value at age 1 is missing." in values[0]
    assert "life.csv, line 3, column 'maturity': The value at age 2 is 50." in values[1]


def test_a_total_is_never_counted_beside_its_parts(load, problems):
    catch = "year,a,b,Total (t)\n2000,1,2,3\n2001,1,0,1\n2002,4,,4\n2003,5,5,10\n"
    stock = load(catch=catch)
    assert stock.fleet_names == ["a", "b"] and "'Total (t)' is the total" in stock.notes[0]
    assert "count twice" in problems("fleets.all.column = 'Total (t)'", catch=catch)[0]
    assert load("catch = { ignore = ['a', 'b'], unit = 't' }", catch=catch).fleet_names == ["Total (t)"]


def test_an_empty_fleet_is_not_taken_for_a_total(problems):
    (problem,) = problems("fleets.c = {}", catch="year,a,b,c\n2000,1,2,\n2001,1,3,\n2002,4,1,\n2003,5,5,\n")
    assert "fleets.c: No positive catch of this fleet is known." in problem


def test_an_index_that_outlasts_the_catch_extends_the_model(load):
    indices = "year,survey\n2002,2\n2003,1.8\n2005,1.5\n"
    stock = load(indices=indices)
    assert stock.last_year == 2005 and "Set last_year = 2003" in stock.notes[0]
    assert "outside the model's years (2005)" in load("last_year = 2003", indices=indices).notes[0]


def test_an_index_with_one_point(load, problems):
    stock = load(indices="year,survey,once\n2000,2,\n2001,1,3\n")
    assert stock.index_names == ["survey"] and "'once' has fewer than two points" in stock.notes[0]
    assert "No index has two points from 2000 to 2003" in problems(indices="year,once\n2001,3\n")[0]


def test_columns_that_the_stock_file_does_not_mention(load):
    stock = load(
        f"fleets.line = {{}}\nindices.a = {{}}\n{LIFE}",
        indices="year,a,b\n2000,2,1\n2001,1,3\n",
        life="age,m,maturity,fecundity\n1,.2,0,1\n2,.2,1,2\n3,.2,1,3\n4,.2,1,3\n",
    )
    assert (stock.fleet_names, stock.index_names) == (["line", "net"], ["a"])
    for said in ("'net' is not under [fleets]", "'b' is not under [indices]", "names them: fecundity"):
        assert any(said in note for note in stock.notes)


@pytest.mark.parametrize(("name", "count", "limit"), [("catch", 101, 100), ("indices", 201, 200)])
def test_too_many_series(problems, name, count, limit):
    rows = [["year", *(f"s{k}" for k in range(count))], *([str(y), *"1" * count] for y in range(2000, 2004))]
    (problem,) = problems(**{name: "\n".join(map(",".join, rows))})
    assert f"There are {count} " in problem and f"the limit is {limit}" in problem


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("title = “curly”", "at line 1, column 9). Quote text with straight quotes"),
        ("[catch]\n[catch]", "Give each key and each [table] once."),
        ("a = " + "[" * 5000, "This is not valid TOML"),
        ("a." * 50 + "a = 1", "nested too deeply"),
        ("runs = 1", "A run must be a table."),
    ],
)
def test_broken_toml(tmp_path, text, message):
    (tmp_path / "stock.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError) as caught:
        load_stock(tmp_path)
    assert message in str(caught.value)


def test_a_later_run_is_validated_before_the_first_is_compiled(write):
    with pytest.raises(InputError, match=r"runs\.bad\.life_history\.m"):
        check_stock(write("recruitment.r0 = 'DROP'\nruns.bad.life_history.m = -1"))
