import numpy as np
import pytest

from shark_bayes import InputError, Scenario, open_posterior, project, rebuild
from shark_bayes.advice.rebuilding import _short_of, first_rebuilt
from shark_bayes.advice.rebuilding_rules import Clock
from tests.advice.small import small
from tests.conftest import ROOT

INTERIM = dict.fromkeys((2006, 2007, 2008), 50_000)
STORED = ROOT / "tests" / "inference" / "format_1" / "posteriors" / "blacknose-published.nc"


def deadline_for(rebuild_year, clock_start, generation):
    return Clock(clock_start, generation).deadline(rebuild_year, None)[0]


@pytest.fixture
def blacknose(fitted):
    return fitted("blacknose", "published")


def test_the_deadlines_of_the_2011_blacknose_assessment():
    """Its data end in 2009. The Atlantic stock rebuilds in 2022 and the Gulf one in 2017."""
    assert deadline_for(2022, 2010, 9) == 2031
    assert deadline_for(2017, 2010, 9) == 2019


def test_the_deadline_jumps_after_the_tenth_year():
    assert [deadline_for(year, 2010, 8.6) for year in (2019, 2020)] == [2019, 2029]


@pytest.mark.parametrize(
    ("met", "first"),
    [("000011", 4), ("111111", 0), ("011111", 1), ("110001", 5), ("110000", None), ("000101", 3)],
)
def test_a_target_met_and_lost_in_the_interim_does_not_count(met, first):
    assert first_rebuilt(np.array([mark == "1" for mark in met]), 3) == first


@pytest.mark.parametrize(
    ("probability", "assumptions"),
    [
        (0.7, {}),
        (0.7, {"interim": INTERIM, "split": "shares"}),
        (0.5, {"threshold": "msst", "unit": "t"}),
        (0.9, {"interim": INTERIM, "recruitment_sd": 0.3, "implementation_sd": 0.2, "seed": 7}),
    ],
)
def test_each_limit_meets_the_target_and_one_per_cent_more_does_not(blacknose, probability, assumptions):
    plan = rebuild(blacknose, probability=probability, **assumptions)
    limits = {"catch": plan.max_catch, "f": plan.max_f, "f_current": plan.max_f_current}
    scenarios = [Scenario(**{rule: more * limit}) for rule, limit in limits.items() for more in (1, 1.01)]
    to_msy = assumptions | {"threshold": "msy"}
    chances = project(blacknose, [Scenario(f=0), *scenarios], years=40, **to_msy).kobe("not_overfished")
    assert plan.outcome == "rebuilds"
    assert (chances[plan.deadline] >= probability).tolist() == [True, *[True, False] * 3]
    assert (chances.loc["No fishing"] >= probability).idxmax() == plan.rebuild_year


def test_a_long_rebuilding_gets_a_generation_from_the_life_table(blacknose):
    biology, plan = blacknose.stock.biology, rebuild(blacknose, interim=INTERIM)
    ages = np.arange(1, 400)
    m, fecundity = (at_age[np.minimum(ages, at_age.size) - 1] for at_age in (biology.m, biology.fecundity))
    assert plan.generation_time == pytest.approx(np.average(ages, weights=np.exp(m - m.cumsum()) * fecundity))
    assert plan.rebuild_year > 2015 and plan.deadline == plan.rebuild_year + round(plan.generation_time)
    later = rebuild(blacknose, interim=INTERIM, clock_start=plan.rebuild_year - 7)
    assert (later.rebuild_year, later.deadline) == (plan.rebuild_year, plan.rebuild_year + 2)


def test_the_clock_ignores_where_the_catch_table_ends():
    plan = rebuild(small("late_index"), interim={2010: 100, 2011: 100}, probability=0.3)
    assert (plan.start, plan.clock_start, plan.deadline) == (2012, 2012, 2021)


@pytest.mark.parametrize("threshold", ["msy", "msst", "half"])
def test_the_threshold_says_what_is_overfished_and_not_what_is_rebuilt(threshold):
    plan, fit = rebuild(STORED, threshold=threshold), open_posterior(STORED)
    assert (plan.rebuild_year, plan.deadline, plan.max_catch) == (2014, 2015, 3870)
    share = {"msy": 1, "msst": 1 - float(fit.constant_data["m"].mean()), "half": 0.5}[threshold]
    assert plan.p_overfished == pytest.approx(float((fit.posterior["ssf_ssfmsy"][..., -1] < share).mean()))
    assert ("does not count as overfished" in plan.sentence) == (plan.p_overfished <= 0.5)
    limits = plan.table.query("year == 2015 and scenario != 'No fishing'")
    assert limits["p_rebuilt"].between(0.7, 0.72).all() and (limits["ssf_ssfmsy"] > 1).all()


def test_national_standard_1_times_rebuilding_at_even_odds_from_the_start_of_the_plan():
    interim = dict.fromkeys((2006, 2007, 2008), 90_000)
    scenarios = [Scenario(f=0), Scenario(f_msy=0.75)]
    chances = project(STORED, scenarios, interim=interim, years=100).kobe("not_overfished")
    shortest, at_f75 = (chances >= 0.5).idxmax(axis=1)
    assert 2018 < shortest < at_f75
    deadlines = {"generation": shortest + 8, "f75": at_f75, "double": 2008 + 2 * (shortest - 2008)}
    for longest, deadline in deadlines.items():
        plan = rebuild(STORED, interim=interim, rules="ns1", longest=longest)
        assert (plan.clock_start, plan.rebuild_year, plan.deadline) == (2009, shortest, deadline)
        assert 0.7 <= plan.table.query("year == @deadline")["p_rebuilt"].min() < 0.72
    with pytest.raises(InputError, match="sets no deadline"):
        rebuild(STORED, interim=interim, rules="ns1", longest="f75", horizon=shortest - 2008)
    assert rebuild(STORED, rules="ns1", longest="double").deadline == 2015


def test_already_rebuilt_is_an_answer():
    plan = rebuild(STORED.with_name("sharpnose-base.nc"))
    assert (plan.outcome, plan.rebuild_year, plan.deadline) == ("already_rebuilt", 2005, 2015)
    assert "already rebuilt" in str(plan) and plan.max_catch > 0
    assert "can be overfishing" in plan.warnings[-1]


def test_cannot_rebuild_is_an_answer_that_says_how_long_it_would_take(blacknose):
    plan, year = rebuild(blacknose, horizon=5), rebuild(blacknose).rebuild_year
    assert plan.outcome == "cannot_rebuild" and "cannot rebuild within 5 years" in plan.sentence
    assert [plan.rebuild_year, plan.deadline, plan.max_catch, plan.max_f] == [None] * 4
    assert f"about {year - 2005} years" in plan.sentence
    assert rebuild(blacknose, horizon=year - 2005).rebuild_year == year


def test_sandbar_takes_centuries_and_has_limits_in_f_only(fitted):
    sandbar = fitted("sandbar")
    assert "Alpha is only" in rebuild(sandbar).sentence
    plan = rebuild(sandbar, probability=0.3, horizon=400)
    assert plan.rebuild_year > 2100 and plan.max_catch is None and 0 < plan.max_f < 0.001


def test_a_target_that_no_f_up_to_the_cap_misses_sets_no_limit(blacknose):
    plan = rebuild(blacknose, f_cap=0.001)
    assert [plan.max_catch, plan.max_f, plan.max_f_current] == [None] * 3
    assert "sets no limit" in plan.sentence


def test_with_no_current_fishing_there_is_no_multiple_of_it():
    plan = rebuild(small("closed"), probability=0.3)
    assert plan.max_f > 0 and plan.max_f_current is None


@pytest.mark.parametrize(
    "options",
    [
        {"probability": 70},
        {"horizon": 0},
        {"clock_start": 10},
        {"rules": "iccat"},
        {"longest": 2},
        {"shortest_probability": 50},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError, match=next(iter(options))):
        rebuild(small("plain"), **options)


def test_a_deadline_that_has_passed_is_moved_and_says_so():
    plan = rebuild(small("plain"), probability=0.3, start=2030, interim=dict.fromkeys(range(2012, 2030), 0))
    assert plan.deadline == 2030 and "No limit can act before 2030" in plan.sentence


def test_a_stock_that_loses_its_target_in_the_interim_rebuilds_again():
    plan = rebuild(small("plain"), probability=0.3, interim=dict.fromkeys(range(2012, 2016), 20_000))
    assert plan.rebuild_year > 2016 and "at least 0.3 again" in plan.sentence


@pytest.mark.parametrize(("chance", "text"), [(0.69975, "0.6997"), (0.65, "0.65"), (0.001, "<0.01")])
def test_a_probability_short_of_its_target_is_never_rounded_up_to_it(chance, text):
    assert _short_of(chance, 0.7) == text
