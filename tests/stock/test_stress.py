"""The stress runs and the grid, as stocks."""

import numpy as np
import pytest
from pytest import approx

from shark_bayes import InputError, bundled_stocks, check_stock, load_stock
from shark_bayes.readers.grid import load_grid
from shark_bayes.stock.arrays import selectivities
from shark_bayes.stock.priors import fixed
from shark_bayes.stock.recruitment import median_alpha
from shark_bayes.stock.stress import stress_runs
from tests.small import copy_of_small, small
from tests.stocks import FORMS, small_stock

GRID = """
[grid.m]
low = { life_history.m = 0.22 }
high = { weight = 3, life_history.m = 0.28 }
[grid.catch]
reported = {}
doubled = { catch.multiplier = 2, description = "Half went unreported." }
"""


def by_name(stock):
    return {f"{each.assumption} {each.change}": each.stock for each in stress_runs(stock)}


def test_each_run_moves_its_assumption_by_its_amount():
    runs = by_name(stock := small())
    assert runs["R0 prior × 2"].r0.median == approx(2e5) and runs["R0 prior ÷ 2"].r0.median == approx(5e4)
    assert runs["R0 prior twice as wide"].r0.sigma == approx(1.4, rel=0.01)
    assert runs["Natural mortality × 1.2"].biology.m == approx(0.3)
    assert median_alpha(runs["Productivity ÷ 1.5"]) - 1 == approx((median_alpha(stock) - 1) / 1.5, rel=0.1)
    assert runs["Catches × 1.3"].fleets[1].values == approx(1.3 * stock.fleets[1].values)
    assert runs["Recruitment deviations on"].recruitment.sd == fixed(0.3)
    older, own = (selectivities(each)["adult"] for each in (runs["Assumed selectivity older"], stock))
    assert older[1:] == approx(own[:-1], abs=1e-3)
    assert by_name(small("options"))["Recruitment deviations off"].recruitment is None


@pytest.mark.parametrize("name", [*bundled_stocks(), *FORMS])
def test_every_kind_of_stock_gets_runs_that_differ_from_it(tmp_path, name):
    stock = small_stock(tmp_path, **FORMS[name]) if name in FORMS else load_stock(name)
    made = [each.model_dump_json() for each in by_name(stock).values() if each]
    assert len({*made, stock.replace(published=None).model_dump_json()}) == len(made) + 1 > 4
    assert stock.catch_free != ("Catches × 1.3" in by_name(stock))


def test_a_run_in_which_the_stock_could_not_exist_is_left_empty():
    stock = small()
    barely = stock.replace(productivity=fixed(1.05 * stock.productivity.bounds[0]))
    assert by_name(barely)["Natural mortality × 1.2"] is None and by_name(barely)["Natural mortality ÷ 1.2"]


def test_a_grid_is_every_combination_over_the_run(tmp_path):
    path = copy_of_small(tmp_path, GRID)
    cells = load_grid(path, "options")
    assert [cell.weight for cell in cells.values()] == approx(np.array([1, 1, 3, 3]) / 8)
    stock = cells["m=high, catch=doubled"].stock
    assert stock.biology.m == approx(0.28) and stock.recruitment and stock.run == "options.grid-4"
    assert stock.fleets[0].values == approx(2 * small().fleets[0].values)
    assert check_stock(path)["grid"]["m=low, catch=reported"] == 1 / 8


@pytest.mark.parametrize(
    ("alternative", "message"),
    [
        ("{ weight = 0 }", r"grid\.x\.b\.weight: 0 cannot be a weight"),
        ("{ life_history.m = -1 }", r"grid\.x\.b\.life_history\.m: -1 is impossible"),
        ("{ life_history.mm = 1 }", r"grid\.x\.b\.life_history\.mm: Unknown key"),
        ("{ last_year = 2018 }", "could not be pooled"),
        ("3", "must be a table"),
    ],
)
def test_a_faulty_alternative_is_named(tmp_path, alternative, message):
    with pytest.raises(InputError, match=message):
        check_stock(copy_of_small(tmp_path, f"[grid.x]\na = {{}}\nb = {alternative}"))
