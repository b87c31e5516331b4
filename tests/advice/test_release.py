"""Size limits and release, against the literal model with the same measure as a retention curve."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from shark_bayes import InputError, Scenario, project, save_posterior
from shark_bayes.population.lengths import midpoints
from shark_bayes.stock.resolved import Curve
from tests import literal
from tests.advice.small import Future, small


def paths(form, scenario):
    return project(small(form), scenario, years=3).draws.isel(draw=3, scenario=0, year=slice(1, None))


@pytest.mark.parametrize("form", ["plain", "lengths"])
def test_a_size_limit_is_a_knife_edged_retention(form):
    future = Future(small(form), 3)
    stock, edges = future.stock, future.stock.biology.length_edges
    lengths = stock.biology.length if edges is None else midpoints(edges)
    legal = Curve(form="vector", axis=(lengths > 70) & (lengths < 100), keyed=edges is not None)
    line = stock.fleets[0]
    limited = line.gears[0].replace(first_year=2012, retention="legal", release_mortality=0.25)
    changes = {"fleets": [line.replace(blocks=[*line.gears, limited]), *stock.fleets[1:]], "last_year": 2020}
    future.population = literal.Population(
        stock.replace(curves=stock.curves | {"legal": legal}, **changes), future.p
    )
    expected = [future.fish(future.current) for _ in range(3)]
    found = paths(form, Scenario(min_length=70, max_length=100, release_survival=0.75, applies_to=["line"]))
    assert_allclose(found["ssf"], [year["ssf"] for year in expected], rtol=1e-8)
    assert_allclose(found["catch"], [year["catch"].sum() for year in expected], rtol=1e-8)


def test_release_lies_between_no_fishing_and_no_change():
    for survival, like in ((1, Scenario(f=0)), (0, Scenario())):
        freed = paths("lengths", Scenario(release=1, release_survival=survival))
        assert_allclose(freed["ssf"], paths("lengths", like)["ssf"], rtol=1e-9)
        assert not np.any(freed["catch"])


def test_measures_leave_other_scenarios_alone_and_reach_the_command(cli, tmp_path):
    measure = Scenario(release=0.5, release_survival=0.9)
    both = project(
        small("plain"), [measure, Scenario(), Scenario(min_length=80, release_survival=1)], years=3
    )
    for column, scenario in enumerate((measure, Scenario())):
        assert_allclose(both.draws["ssf"][3, column, 1:], paths("plain", scenario)["ssf"])
    flags = "--release", 0.5, "--release-survival", 0.9, "--format", "json"
    done = cli("project", save_posterior(small("plain"), tmp_path / "fit.nc"), *flags)
    assert measure.name == "Current F, release 50% (90% live)" and measure.name in json.dumps(
        json.loads(done.out)
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"min_length": 70}, "fate of released fish"),
        ({"release_survival": 0.5}, "Nothing is released"),
        ({"min_length": 700, "release_survival": 1}, "No fish is within the limits"),
        ({"release": 1, "release_survival": 1, "applies_to": ["lime"]}, "line"),
    ],
)
def test_a_measure_that_cannot_be_meant_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        project(small("plain"), Scenario(**keys))
