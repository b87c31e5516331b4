"""An earlier assessment's label and SSF path, as the stock file gives them."""

import pytest

from shark_bayes.stock.resolved import Stock

RESULTS = "stock,run,quantity,estimate\ns,A,ssf_ssf0,0.4\n"
KEYS = "published = { file = 'r.csv', stock = 's', run = 'A', label = 'draft', trajectory_file = 'path.csv' }"
PATH = "year,n,SSF\n1999,5,9\n2000,5,8\n2001,4,\n2003,3,2\n"


def test_the_path_keeps_the_models_years_and_survives_storage(load):
    stock = load(KEYS, r=RESULTS, path=PATH)
    assert stock.published.ssf_path == {2000: 8, 2003: 2}
    assert Stock.model_validate_json(stock.model_dump_json()) == stock


def test_a_run_inherits_the_label_but_not_the_path(load):
    stock = load(f"{KEYS}\nruns.b.published.run = 'A'", "b", r=RESULTS, path=PATH)
    assert (stock.published_heading, stock.published.ssf_path) == ("Published (draft)", {})


@pytest.mark.parametrize(
    ("keys", "path", "message"),
    [
        (KEYS, "year,ssb\n2000,2\n2001,1\n", "no column 'ssf'"),
        (KEYS, "year,ssf\n2000,0\n2001,1\n", "0 is impossible"),
        (KEYS, "year,ssf\n1990,2\n2001,1\n", "fewer than two years"),
        (KEYS.replace("run = 'A', ", ""), PATH, "belongs to no published run"),
    ],
)
def test_a_faulty_path(problems, keys, path, message):
    (problem,) = problems(keys, r=RESULTS, path=path)
    assert message in problem


def test_a_quantity_may_have_our_name_or_label_and_an_unknown_one_is_named(load):
    stock = load(KEYS, r=RESULTS + "s,A,ssf,9\ns,A,F/Fmsy,0.5\ns,A,depl,0.3\n", path=PATH)
    assert stock.published.estimates == {"ssf_ssf0": 0.4, "ssf_last": 9, "f_fmsy": 0.5, "depl": 0.3}
    assert any("beside 'depl'" in note and "f_last" in note for note in stock.notes)
