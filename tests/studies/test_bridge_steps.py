"""The stocks between two assessments. Nothing is fitted."""

import itertools
import shutil

import numpy as np
import pandas as pd
import pytest

from shark_bayes import InputError, load_stock
from shark_bayes.model.design import Design
from shark_bayes.stock.peeling import peel
from shark_bayes.studies.bridge_steps import bridge_steps
from shark_bayes.studies.provenance import changed_fields
from tests.reporting.reviewed import stock_of
from tests.small import SMALL, small, with_values
from tests.stocks import FORMS, lognormal, small_stock


def names(old, new):
    return [step.name for step in bridge_steps(old, new)]


def edited_small(folder, *replacements, tables=lambda name, table: table):
    """The small stock as a user would have written it, with its text and tables changed."""
    path = shutil.copytree(SMALL, folder) / "stock.toml"
    text = path.read_text()
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new)
    path.write_text(text)
    for name in ("catch", "indices"):
        tables(name, pd.read_csv(folder / f"{name}.csv", index_col=0)).to_csv(folder / f"{name}.csv")
    return load_stock(path)


def test_each_step_is_the_stock_that_a_user_would_get_by_editing_the_files(tmp_path):
    def as_of(new_catch, new_indices):
        def tables(name, table):
            if name == "catch":
                table = table.assign(trawl=table["trawl"] * (1.2 if new_catch else 1))
                return table.loc[: 2020 if new_catch == "all" else 2017]
            table.loc[2018:, [column for column in table if column not in new_indices]] = np.nan
            return table.dropna(how="all")

        return tables

    m = ("m = 0.25", "m = 0.22")
    curve = ("midpoint = 2.5", "midpoint = 3.0")
    r0 = ("median = 1e5", "median = 2e5")
    errors = ("median = 0.1, log_sd = 0.3", "median = 0.2, log_sd = 0.3")
    both = ("survey", "nursery")
    stages = {
        "old": (None, (), []),
        "Revised catches": ("revised", (), []),
        "More years of catch": ("all", (), []),
        "Index survey": ("all", ("survey",), []),
        "Index nursery": ("all", both, []),
        "Biology": ("all", both, [m]),
        "Selectivity": ("all", both, [m, curve]),
        "Prior for R0": ("all", both, [m, curve, r0]),
        "Other settings": ("all", both, [m, curve, r0, errors]),
    }
    by_hand = {
        name: edited_small(tmp_path / name, *edits, tables=as_of(catch, indices))
        for name, (catch, indices, edits) in stages.items()
    }
    steps = bridge_steps(by_hand["old"], by_hand["Other settings"])
    assert [step.name for step in steps] == list(stages)[1:]
    for step in steps:
        assert not changed_fields(step.stock, by_hand[step.name]), step.name
    assert steps[0].description == "New values for trawl."
    assert steps[2].description == "Points are added in 2018-2020 for survey."
    assert steps[-1].description == "Changes in the overall CV."


def test_steps_that_change_nothing_are_skipped():
    stock = small()
    assert names(stock, stock.replace(title="Other words", run="other", indices=stock.indices[::-1])) == []
    assert names(stock, stock.replace(spr_proxy=0.6)) == ["Other settings"]
    assert names(peel(stock, 2018), stock) == ["More years of catch", "Index survey", "Index nursery"]


def test_a_new_plus_group_is_a_change_in_biology_alone(tmp_path):
    (step,) = bridge_steps(small(), edited_small(tmp_path / "older", ("max_age = 8", "max_age = 12")))
    assert step.name == "Biology" and step.description.startswith("The ages change from 1-8+ to 1-12+")
    assert "weight" not in step.description


@pytest.mark.parametrize("later", [True, False])
def test_another_first_year_keeps_each_index_point_in_its_year(tmp_path, later):
    short = edited_small(tmp_path / "short", ('name = "small"', 'name = "small"\nfirst_year = 2005'))
    old, new = (small(), short) if later else (short, small())
    first = bridge_steps(old, new.replace(spr_proxy=0.6))[0]
    assert first.name == "First year and catch" and first.stock.first_year == new.first_year
    np.testing.assert_array_equal(first.stock.indices[0].values[-16:], short.indices[0].values)
    assert np.isnan(first.stock.indices[0].values[:-16]).all()


def test_fleets_and_indices_are_added_and_dropped(tmp_path):
    old = small_stock(tmp_path, indices={"cpue": {"fleet": "net"}, "nursery": {"use": False}})
    new = small_stock(tmp_path, fleets={"net": {"use": False}}, indices={"cpue": {"use": False}})
    steps = bridge_steps(old, new)
    assert [step.name for step in steps] == ["Fleets and catch", "Add index nursery", "Drop index cpue"]
    assert "Fleet net is dropped" in steps[0].description and steps[0].stock.indices[1].fleet is None
    assert names(new, old)[:3] == ["Fleets and catch", "Add index cpue", "Drop index nursery"]


def test_a_fleet_with_no_recorded_catch_is_dropped_like_any_other(tmp_path):
    first = bridge_steps(
        stock_of("uncertain_catches"), small_stock(tmp_path, fleets={"net": {"use": False}})
    )[0]
    assert first.name == "Fleets and catch" and first.stock.fleet_names == ["line", "trawl"]


def test_initial_f_changes_with_its_equilibrium_catch_and_goes_with_its_fleet(tmp_path):
    fished = small_stock(tmp_path, start={"fleets": {"net": {"f": lognormal(0.02), "catch": 300, "cv": 0.3}}})
    (step,) = bridge_steps(stock_of("plain"), fished)
    assert step.name == "Starting stock" and "initial F and equilibrium catch" in step.description
    assert names(fished, small_stock(tmp_path, fleets={"net": {"use": False}})) == ["Fleets and catch"]


def test_first_samples_bring_the_selectivity_that_they_estimate(tmp_path):
    new = small_stock(tmp_path, **FORMS["lengths"] | {"recruitment": {"r0": lognormal(3e4, 0.7)}})
    first, second = bridge_steps(stock_of("plain"), new)
    assert (first.name, second.name) == ("Compositions", "Prior for R0")
    assert changed_fields(first.stock, new) == ["r0"]


@pytest.mark.compiles
def test_between_any_two_forms_every_step_is_a_model_and_the_last_is_the_new_stock():
    forms = [form for form in FORMS if not stock_of(form).catch_free]
    ring = list(itertools.pairwise([*forms, forms[0]]))
    for before, after in [*ring, *(pair[::-1] for pair in ring), ("catch_free", "plain")]:
        new = stock_of(after)
        old = peel(stock_of(before), new.last_year - 2)
        steps = bridge_steps(old, new)
        assert steps[-1].stock is new, (before, after)
        assert "More years of catch" in [step.name for step in steps], (before, after)
        for earlier, step in itertools.pairwise([old, *(step.stock for step in steps)]):
            assert changed_fields(earlier, step)
            assert type(step).model_validate_json(step.model_dump_json()) == step
            assert all(np.isin(kind.years, step.years).all() for kind in Design(step).observations)
            assert {each.values.size for each in step.series} == {step.years.size}


def test_what_cannot_be_bridged_is_refused():
    with pytest.raises(InputError, match="Give the old assessment first"):
        bridge_steps(small(), peel(small(), 2018))
    with pytest.raises(InputError, match="new assessment is catch-free"):
        bridge_steps(small(), small("catch_free"))
    unknown = [with_values(fleet, y2020=np.nan) for fleet in small().fleets]
    with pytest.raises(InputError, match="knows no catch after 2019"):
        bridge_steps(small(), small().replace(fleets=unknown))
    with pytest.raises(InputError, match="share too few years"):
        bridge_steps(small(), small().replace(first_year=2020, last_year=2039))
