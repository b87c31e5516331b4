"""Each flaw of real data gets a right answer or a message that names it."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from shark_bayes import InputError
from shark_bayes.indices import glm, screening
from shark_bayes.indices import sets as sets_module
from tests.indices.helpers import classical, said, submodels
from tests.indices.simulate import TERMS


def same_index(one, two):
    return one.table["index"].dropna().to_numpy() == pytest.approx(two.table["index"].dropna().to_numpy())


def test_clean_data_give_no_warning(sets):
    assert classical(sets).warnings == ()


def test_unsampled_year_has_an_empty_row(sets):
    result = classical(sets[sets.year != 2003])
    assert result.table.set_index("year").loc[2003].isna().all()
    assert result.table.scaled.mean() == pytest.approx(1)
    assert said(result, "No sets in 2003")


def test_year_without_a_catch_keeps_its_counts_and_has_no_index(sets):
    result = classical(sets.assign(sharks=sets.sharks * (sets.year != 2006)))
    row = result.table.iloc[-1]
    assert (row.n, row.frequency, row.nominal) == (80, 0, 0)
    assert row[["index", "scaled", "cv", "lcl", "ucl"]].isna().all()
    assert said(result, "No positive catch in 2006")
    assert same_index(result, classical(sets[sets.year != 2006]))


def test_year_with_only_positives_gets_firths_estimate(sets):
    sets.loc[sets.year == 2002, "sharks"] += 1
    positives = (sets.sharks > 0).groupby(sets.year).sum().to_numpy()
    # With year alone, Firth's penalty adds half a set to each outcome.
    assert expit(glm.fit(submodels(sets, "gamma", [])[0]).coef) == pytest.approx(
        (positives + 0.5) / 81, abs=1e-5
    )
    result = classical(sets)
    assert said(result, "only positive sets in 2002")
    assert result.converged and result.table.cv.between(0.05, 0.5).all()


def test_no_zeros_at_all(sets):
    result = classical(sets[sets.sharks > 0])
    assert list(result.models.submodel) == ["positive"]
    assert said(result, "no presence submodel")


def test_unusable_rows_are_dropped_and_counted(sets):
    spoilt = sets.astype({"hooks": float, "sharks": float, "year": float})
    spoilt.loc[[0, 1], "soak_hours"] = 0
    spoilt.loc[2, "hooks"] = spoilt.loc[[2, 3, 4], "depth_m"] = np.nan
    spoilt.loc[5, "area"] = spoilt.loc[6, "sharks"] = spoilt.loc[7, "year"] = spoilt.loc[8, "moon"] = None
    result = classical(spoilt)
    assert said(
        result, "Dropped 8 of 480", "'soak_hours' is zero in 2", "'depth_m' is missing in 3 (first on row 3)"
    )
    assert same_index(result, classical(sets[8:]))


@pytest.mark.parametrize("value", ["one", 7.5])
def test_constant_term(sets, value):
    result = classical(sets.assign(bait=value), terms=[*TERMS, "bait"])
    assert said(result, "'bait' has only one", "both submodels")
    assert same_index(result, classical(sets))


def test_level_without_a_catch(sets):
    sets.loc[sets.area == "east", "sharks"] = 0
    result = classical(sets)
    assert said(result, "Separation", "'area' is east")
    assert same_index(result, classical(sets[sets.area != "east"]))


@pytest.mark.parametrize("select", ["backward", "forward"])
def test_level_with_only_positives(sets, select):
    sets.loc[sets.area == "west", "sharks"] += 1
    result = classical(sets, select=select)
    assert said(result, "Separation", "'area' is west")
    assert "area" in result.models.terms[0]
    assert result.converged and result.table.cv.max() < 0.5


def test_separation_by_a_continuous_term(sets):
    result = classical(sets.assign(sharks=(sets.sharks + 1) * (sets.depth_m < 100)), select="backward")
    assert said(result, "Separation", "'depth_m'")
    assert np.isfinite(result.table.cv).all()


@pytest.mark.parametrize("kind", [str, float])
def test_term_confounded_with_year(sets, kind):
    result = classical(sets.assign(program=(sets.year > 2003).astype(kind)), terms=["program", *TERMS])
    assert said(result, "'program' is confounded with year")
    assert same_index(result, classical(sets))


def test_term_nearly_confounded_with_year(sets):
    late = (
        (sets.year > 2003)
        ^ sets.index.isin(sets.index[sets.sharks > 0][:4])
        ^ (sets.index == sets.sharks.idxmin())
    )
    result = classical(sets.assign(program=late.astype(str)), terms=["program"])
    assert said(result, "'program' is nearly confounded with year")
    assert "program" in result.models.terms[1]


def test_term_that_repeats_another(sets):
    result = classical(sets.assign(fathoms=sets.depth_m / 1.8288), terms=[*TERMS, "fathoms"])
    assert said(result, "'fathoms' is confounded with 'depth_m'")
    assert same_index(result, classical(sets))


def test_year_with_one_positive_in_a_large_survey(sets):
    sets = pd.concat([sets] * 3, ignore_index=True)
    sets.loc[sets.index[(sets.year == 2004) & (sets.sharks > 0)][1:], "sharks"] = 0
    result = classical(sets)
    assert said(result, "Fewer than 3 positive sets in 2004")
    assert 0.5 < result.table.cv[3] < 3


def test_year_of_single_sharks_under_the_negative_binomial(sets):
    sets.loc[sets.year == 2002, "sharks"] = sets.sharks.clip(upper=1)
    result = classical(sets, family="negbin")
    assert said(result, "no finite estimate")
    assert result.table["index"][1] == pytest.approx(result.table.nominal[1], rel=0.3)


def test_doubtful_columns_are_pointed_out(sets):
    sets["month"] = sets.index % 4 + 6
    sets.loc[:40, "area"] = sets.area.str.upper()
    sets["soak_hours"] *= np.where(sets.year > 2004, 3, 1)
    result = classical(sets, terms=["month", "area"])
    assert (
        said(result, "'month'", "straight line")
        and said(result, "only in case")
        and said(result, "Effort per set")
    )
    assert not said(classical(sets, factors=["month"]), "straight line")


def spoil(column, value):
    def change(sets):
        sets[column] = sets[column].astype(object)
        sets.loc[9, column] = value
        return sets

    return change


@pytest.mark.parametrize(
    ("change", "settings", "message"),
    [
        (spoil("hooks", -999), {}, "row 10, column 'hooks': '-999' is negative"),
        (spoil("sharks", -1), {}, "row 10, column 'sharks'.*negative"),
        (spoil("sharks", 1.5), {"family": "negbin"}, "row 10.*need counts"),
        (spoil("depth_m", "deep"), {}, "row 10, column 'depth_m'.*not a number"),
        (lambda s: s.assign(depth_m=s.depth_m.astype(str) + " m"), {}, "'depth_m'.* m' is not a number"),
        (spoil("depth_m", np.inf), {}, "row 10.*not a finite"),
        (spoil("year", 20001), {}, "row 10.*not a year"),
        (spoil("sharks", 1e200), {}, "row 10.*too extreme"),
        (lambda s: s.assign(sharks=0), {}, "No year has a positive catch"),
        (lambda s: s[s.year == 2001], {}, "Only one year"),
        (lambda s: s.assign(hooks=0), {}, "No set can be used: 'hooks' is zero"),
        (lambda s: s[s.sharks > 0].groupby("year").head(1), {}, "only 6 positive sets"),
        (lambda s: s.assign(sharks=s.sharks.clip(upper=1), hooks=1, soak_hours=1), {}, "same catch"),
        (lambda s: pd.concat([s, s]).assign(area=np.arange(960)), {"factors": "area"}, "960 levels"),
        (None, {"catch": "shark"}, "Did you mean 'sharks'"),
        (None, {"terms": "sharks"}, "another role"),
        (None, {"effort": []}, "No effort column"),
        (None, {"bins": {"depth_m": [100, 50]}}, "rising order"),
        (None, {"bins": {"area": 3}}, "not a number"),
        (None, {"family": "gama"}, "Did you mean 'gamma'"),
        (None, {"interactions": "area"}, "bayes method"),
        (None, {"method": "bayes", "select": "forward"}, "classical method"),
        (None, {"method": "bayes", "draws": 0}, "draws"),
    ],
)
def test_refusals(sets, change, settings, message):
    with pytest.raises(InputError, match=message):
        classical(change(sets) if change else sets, **settings)


@pytest.mark.parametrize(("module", "limit"), [(sets_module, "MAX_SETS"), (screening, "MAX_CELLS")])
def test_size_limits(sets, monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 479)
    with pytest.raises(InputError, match=r"480 sets.*limit.*479"):
        classical(sets)


def test_more_than_five_million_sets_are_refused():
    many = pd.DataFrame(np.ones((5_000_001, 4), np.int8), columns=["year", "sharks", "hooks", "soak_hours"])
    with pytest.raises(InputError, match="5,000,000"):
        classical(many, terms=[])


@pytest.mark.parametrize("seed", range(40))
def test_small_ragged_surveys_give_a_usable_index_or_a_refusal(sets, seed):
    rng = np.random.default_rng(seed)
    few = sets.sample(rng.integers(12, 70), random_state=seed)
    family, select = (
        ("lognormal", "poisson", "gamma", "negbin")[seed % 4],
        ("backward", "forward", "none")[seed % 3],
    )
    try:
        table = classical(few, family=family, select=select).table
    except InputError as error:
        assert "positive" in str(error)
        return
    fitted = table[table.frequency > 0]
    assert np.isfinite(fitted[["index", "cv", "lcl", "ucl"]]).all(axis=None)
    assert ((fitted.lcl > 0) & (fitted.lcl < fitted.scaled) & (fitted.scaled < fitted.ucl)).all()
