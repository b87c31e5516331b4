"""Tables of weight and fecundity by year."""

import pytest
from pytest import approx

KEY = '[life_history]\nyearly_weight = "weights.csv"\n'
WEIGHTS = "year,1,2,3,4+\n2001,1,2,3,5\n2002,1,1.5,3,4\n"


def test_years_without_a_row_have_the_usual_weights(load):
    stock = load(KEY, weights=WEIGHTS)
    assert {year: list(own) for year, own in stock.biology.yearly_weight.items()} == {
        2001: [1, 2, 3, 5],
        2002: [1, 1.5, 3, 4],
    }
    assert not stock.biology.yearly_fecundity
    assert any("holds in 2000, 2003" in note for note in stock.notes)
    assert "reference points" in stock.assumed["reference biology"]
    assert type(stock).model_validate_json(stock.model_dump_json()) == stock


@pytest.mark.parametrize(("keys", "power"), [("", 1), ("fecundity_by_weight = { a = 2, b = 0.5 }", 0.5)])
def test_fecundity_that_goes_by_weight_follows_it(load, keys, power):
    changes = f'{KEY}pups = "DROP"\n{keys}\n[recruitment]\npup_survival = "DROP"\nsteepness = 0.5'
    found = load(changes, weights=WEIGHTS).biology.yearly_fecundity
    assert found[2001] == approx([1, 1, 1, 1.25**power]) and found[2002] == approx([1, 0.75**power, 1, 1])


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ("year,age,weight\n2001,1,1\n2001,2,2\n", "a column for each age"),
        ("year,1,2,4\n2001,1,2,4\n", "no column for age 3"),
        ("year,1,2,3,4\n2001,1,,3,4\n", "line 2: A value is missing"),
        ("year,1,2,3,4\n2001,1,2,3,4\n2001,1,2,3,4\n", "line 3: 2001 is given twice"),
        ("year,1,2,3,4\n2001,1000,2000,3000,4000\n", "Give weights in kg"),
        ("year,sex,1,2,3,4\n2001,M,1,2,3,4\n", "Remove the males"),
    ],
)
def test_a_doubtful_table_is_refused(problems, table, said):
    (problem,) = problems(KEY, weights=table)
    assert "weights.csv" in problem and said in problem


def test_two_sexes_need_their_own_rows(problems):
    (problem,) = problems(f"{KEY}males = {{ m = 0.3 }}", weights=WEIGHTS)
    assert "Mark each row F or M" in problem
