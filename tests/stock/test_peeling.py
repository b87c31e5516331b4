import numpy as np
import pytest

from shark_bayes import InputError, load_stock
from shark_bayes.inference.density import Density
from shark_bayes.model.design import Design
from shark_bayes.stock.peeling import peel, without_index, without_last_points
from tests.small import SMALL, copy_of_small, small


def test_a_peel_is_the_stock_loaded_with_an_earlier_last_year(tmp_path):
    path = copy_of_small(tmp_path, "[runs.short]\nlast_year = 2014")
    peeled, loaded = peel(small(), 2014), load_stock(path, "short")
    assert (peeled.last_year, peeled.fleets, peeled.indices) == (2014, loaded.fleets, loaded.indices)


def test_a_peel_keeps_a_prior_that_was_set_from_all_the_catches():
    stock = load_stock("sandbar", "cs2")
    peeled = peel(stock, 1995)
    assert peeled.r0 == stock.r0
    assert stock.published and peeled.published is None


def test_an_index_vanishes_with_its_second_point():
    assert peel(small(), 2009).index_names == ["survey", "nursery"]
    assert peel(small(), 2008).index_names == ["survey"]


@pytest.mark.parametrize(("months", "month"), [(list(range(1, 13)), None), ([11, 12, 1], 12)])
def test_a_fleet_vanishes_with_its_curve_and_frees_the_index_that_it_timed(months, month):
    stock = small()
    longline, trawl = stock.fleets
    late = trawl.replace(values=np.where(stock.years > 2015, trawl.values, 0), months=months)
    stock = stock.replace(fleets=[longline, late], indices=[stock.indices[0].replace(fleet="trawl")])
    assert peel(stock, 2016).indices[0].fleet == "trawl"
    peeled = peel(stock, 2015)
    assert peeled.fleet_names == ["longline"] and "young" not in peeled.curves
    assert (peeled.indices[0].fleet, peeled.indices[0].month) == (None, month)
    density = Density(Design(peeled))
    assert np.isfinite(density(density.start)[0])


def test_a_hindcast_keeps_the_last_catch_and_hides_only_the_last_points():
    stock = load_stock(SMALL)
    blind = without_last_points(stock)
    assert blind.fleets == stock.fleets
    for seen, hidden in zip(stock.indices, blind.indices, strict=True):
        assert np.isfinite(seen.values[-1]) and np.isnan(hidden.values[-1])
        np.testing.assert_array_equal(seen.values[:-1], hidden.values[:-1])


def test_too_little_is_refused():
    with pytest.raises(InputError, match="must end between 2005 and 2020"):
        peel(small("options"), 2004)
    with pytest.raises(InputError, match="No index with two points"):
        without_index(without_index(small(), "survey"), "nursery")
