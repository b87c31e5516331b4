"""`import ss3` of a bycatch fleet, from its discards and its index of effort."""

from math import expm1, nan, sqrt

from pytest import approx

from shark_bayes import import_ss3, load_stock
from tests.importers.test_ss3 import DATA, control_text

PLACEHOLDERS = "".join(f"{year} 1 2 0.001 0.1\n" for year in range(2000, 2004))
EFFORT = "".join(f"{2000 + at} 7 2 {effort} 0.25\n" for at, effort in enumerate([1, 2, 6, 4]))


def shrimp(tmp_path, discards, effort="", settings="2 1 -2", **control):
    data = DATA.replace("2001 1 2 1 0.1\n", PLACEHOLDERS)
    data = data.replace("2 1 -2\n2001 7 2 3 0.2\n", f"{settings}\n{discards}\n")
    if effort:
        data = data.replace("\n2 0 0 0\n", "\n2 2 0 0\n").replace("-9999 1 1 1 1", f"{effort}-9999 1 1 1 1")
    (tmp_path / "data.ss").write_text(data)
    (tmp_path / "control.ss").write_text(control_text(**control))
    imported = import_ss3(tmp_path / "data.ss", control=tmp_path / "control.ss", out=tmp_path / "out")
    return imported, {fleet.name: fleet for fleet in load_stock(imported.path).fleets}.get("SHRIMP")


def test_yearly_discards_are_the_catch_and_other_years_are_estimated(tmp_path):
    imported, fleet = shrimp(tmp_path, "2001 7 2 3 0.2\n2002 7 -2 99 0.2\n2003 7 2 5 0.2", settings="2 3 0")
    assert "left out" not in load_stock(imported.path).assumed
    assert fleet.values == approx([nan, 3, nan, 5], nan_ok=True)
    assert (fleet.unit, fleet.process) == ("thousands", "free") and fleet.known_cv[1] == approx(0.2)
    assert not any("SHRIMP" in item for item in imported.dropped + imported.needed if "age 0" not in item)


def test_a_mean_over_years_is_shared_by_effort_and_keeps_its_precision(tmp_path):
    _, fleet = shrimp(tmp_path, "2001 -7 2 8 0.1\n2002 7 -2 99 1\n2003 -7 -2 99 1", EFFORT)
    assert fleet.values == approx([nan, 4, 12, 8], nan_ok=True) and fleet.unit == "t"
    assert fleet.known_cv[1:] == approx(sqrt(expm1(3 * 0.1**2)), rel=0.01)
    assert fleet.relative_effort == approx([0.25, 0.5, 1.5, 1])
    assert (fleet.process, fleet.effort.rho.median, fleet.effort.sd.median) == ("steady", 0, 0.25)


def test_only_the_discards_that_die_are_removed(tmp_path):
    keeps_none_and_kills_40_percent = [50, 1, -999, 0, -50, 1, 0.4, 0]
    _, fleet = shrimp(
        tmp_path,
        "2001 7 2 10 0.2\n2002 7 2 20 0.2",
        by_length="1 0 0 0\n0 2 0 0\n15 0 0 1\n0 0 0 0",
        selectivity=[90, 7.5, *keeps_none_and_kills_40_percent, 2, 3],
    )
    assert fleet.values[1:3] == approx([4, 8]) and fleet.gears[0].retention is None


def test_effort_with_gaps_is_named_as_dropped(tmp_path):
    imported, fleet = shrimp(tmp_path, "2001 7 2 3 0.2\n2003 7 2 5 0.2", EFFORT.split("\n", 1)[1])
    assert fleet.relative_effort is None
    assert any("SHRIMP, which measures effort" in item for item in imported.dropped)


def test_discards_as_a_fraction_give_no_removals(tmp_path):
    imported, fleet = shrimp(tmp_path, "2001 7 2 1 0.2\n2003 7 2 1 0.2", settings="2 2 0")
    assert fleet is None and any("bycatch of SHRIMP" in item for item in imported.needed)
    assert "had bycatch, which this one lacks" in load_stock(imported.path).assumed["left out"]
