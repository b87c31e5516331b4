"""Options of Stock Synthesis that were once misread or lost in silence, each in a small model."""

import random
from math import exp

import numpy as np
import pytest
from pytest import approx

from shark_bayes import import_ss3, load_stock
from shark_bayes.importers.ss3.conversion import converted
from shark_bayes.importers.ss3.running import StockAtEstimates
from shark_bayes.population.lengths import midpoints
from shark_bayes.stock.arrays import curves_on_axes, key_of, selectivity_terms
from tests.importers.test_cases import CASES


@pytest.fixture
def imported(tmp_path):
    def run(name, data="data.ss", control="control.ss"):
        account = import_ss3(CASES / name / data, control=CASES / name / control, out=tmp_path / "out")
        assert account.problems == []
        return account, load_stock(account.path)

    return run


def test_a_fixed_parameter_may_be_estimated_in_a_block(imported):
    _, stock = imported("fixed-then-estimated-block")
    before, after = stock.fleets[0].gears
    assert stock.curves[before.females[0]].terms["midpoint"].mu == 110
    assert (after.first_year, list(selectivity_terms(stock))) == (2005, [f"{after.females[0]}.midpoint"])


def test_a_very_wide_limb_is_level(imported):
    _, stock = imported("level-descending-limb")
    curve = curves_on_axes(stock)["LINE"]
    assert curve[curve.argmax() :] == approx(1)


def test_any_positive_switch_is_on(imported):
    account, _ = imported("mean-size-switch")
    assert any("Mean body sizes" in item for item in account.dropped)


def test_a_fixed_dirichlet_parameter(imported):
    theta = imported("dirichlet-parameter-lost")[1].compositions[0].theta
    assert not theta.free and theta.mu == approx(exp(-3), rel=1e-5)


def test_the_least_sample_size(imported):
    assert imported("least-sample-size")[1].compositions[0].samples[0].size == 1


@pytest.mark.parametrize(
    ("control", "dropped", "topic", "warned"),
    [
        ("control.ss", "Changes in time of M", "left out", "changes in biology over time"),
        ("control_estimated.ss", "The uncertainty in M", "fitted differently", "estimation of M"),
    ],
)
def test_what_is_lost_of_the_males_is_listed(imported, control, dropped, topic, warned):
    account, stock = imported("male-changes-unlisted", control=control)
    assert any(dropped in item for item in account.dropped) and warned in stock.assumed[topic]


def test_pattern_23_ignores_the_males_scale(imported):
    _, stock = imported("pattern-23-male-scale")
    assert curves_on_axes(stock)[stock.fleets[0].gears[0].males[0]].max() == approx(1)


def test_samples_of_one_sex_stay_apart(imported):
    samples = imported("sex-samples-merged")[1].compositions[0].samples
    assert [(each.sex, each.size) for each in samples if each.year == 2007] == [("female", 20), ("male", 20)]


def test_size_frequencies_ignore_fish_below_a_positive_edge(imported):
    _, stock = imported("size-frequency-first-bin")
    (sampled,) = stock.compositions
    gear = stock.series_named(sampled.series).gears[0]
    lengths = midpoints(stock.biology.length_edges)
    curve = np.prod([curves_on_axes(stock)[name] for name in gear.females], axis=0)
    numbers = np.exp(-np.r_[0, np.cumsum(stock.biology.m)[:-1]])
    numbers[-1] /= -np.expm1(-stock.biology.m[-1])
    caught = curve * (key_of(stock.biology).numbers[: lengths.size, : numbers.size] @ numbers)
    assert caught[lengths < sampled.edges[1]].sum() / caught.sum() == approx(0.15, abs=0.01)


def test_a_negative_first_edge_is_a_bin(imported):
    (sampled,) = imported("size-frequency-first-bin", data="data_negative.ss")[1].compositions
    assert sampled.edges[0] == 100
    assert sampled.samples[0].shares == approx([0.40, 0.25, 0.18, 0.11, 0.06], abs=0.005)


def test_a_flat_prior_on_z_frac_is_log_uniform_on_alpha(imported):
    prior = imported("survival-prior-unbounded")[1].productivity
    assert prior.dist == "loguniform" and prior.bounds == approx((1, 4.68), abs=0.005)


def test_an_unsexed_sample_ignores_the_males_columns(imported):
    sample = imported("unsexed-male-columns")[1].compositions[0].samples[0]
    assert sample.shares[:2] == approx([0.02, 0.08], abs=0.005)


def test_samples_that_cannot_be_read_are_warned_of(imported):
    assert "compositions that could not be read" in imported("unread-samples-load")[1].assumed["left out"]


#: By pattern: its values, and those of the offsets of one sex.
PATTERNS = {
    1: ([110, 30], [10, 5, 0.8]),
    24: ([130, -3, 7, 8, -4, 0], [-10, 0.3, -0.3, 0.5, 0.8]),
    23: ([130, -3, 7, 8, -999, 0.4], [-10, 0.3, -0.3, 0.1, 0.8]),
}


def random_selectivity(rng, pattern, sex_option):
    """Lines that are fixed or estimated at random, with blocks of every form."""
    values, offsets = PATTERNS[pattern]
    long, short = [], []
    for value in values + offsets * (sex_option > 2) + [120, -0.2, -0.1, -0.5] * (0 < sex_option < 3):
        phases = [-1] if value == -999 else [-1, 2]
        form = rng.choice([None, None, 0, 1, 2, 3]) if value != -999 else None
        prior = f"{value} {abs(value) / 5 + 0.1} {rng.choice([0, 6])}"
        long.append(
            f"-2000 2000 {value} {prior} {rng.choice(phases)} 0 0 0 0 0 {int(form is not None)} {form or 0}"
        )
        if form is not None:
            block = {0: 0.05, 2: value * 1.05}.get(form, value * 0.05)
            short.append(f"-2000 2000 {block} 0 1 0 {rng.choice(phases)}")
    return "\n".join([f"{pattern} 0 {sex_option} 0", *["0 0 0 0"] * 3, *long, *short])


@pytest.mark.parametrize(
    "seed", [*range(12), *(pytest.param(n, marks=pytest.mark.slow) for n in range(12, 80))]
)
def test_any_mix_of_fixed_and_estimated_parameters_gives_their_curves(tmp_path, seed):
    rng = random.Random(seed)
    folder = CASES / "fixed-then-estimated-block"
    text = (folder / "control.ss").read_text()
    head, tail = text[: text.index("1 0 0 0 # LINE by length")], text.partition("estimated\n")[2]
    lines = [line.split() for line in head.splitlines()]
    for line in (line for line in lines if len(line) == 14):
        line[6] = rng.choice(["-1", "-1", "2"])
    lines = [["0", "1", *line[2:]] if line[2:3] in (["0.15"], ["0.4"]) else line for line in lines]
    selectivity = random_selectivity(rng, rng.choice(list(PATTERNS)), rng.choice([0, 1, 2, 3, 3, 4, 4]))
    (tmp_path / "control.ss").write_text("\n".join([*map(" ".join, lines), selectivity, tail]))
    job = converted(folder / "data.ss", tmp_path / "control.ss")
    stock = load_stock(job.draft.write(tmp_path / "out").path)
    written = StockAtEstimates(stock, job.estimates).selectivity("LINE")
    for year in (2000, 2009):
        theirs = np.ravel([job.selectivity.at_age(1, year, sex=sex)[job.first_age :] for sex in (0, 1)])
        ours = written[year - stock.first_year]
        assert ours / ours.max() == approx(theirs / theirs.max(), abs=max(0.05, *job.gaps.values(), 0))
