"""An import checks itself, against results from a plainly written model with continuous fishing."""

import gzip
import random
from contextlib import suppress
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.optimize import brentq

from shark_bayes import InputError, import_ss3, load_stock
from shark_bayes.diagnostics.imported import import_cautions
from shark_bayes.importers.ss3.biology import Population
from shark_bayes.importers.ss3.control import read_control
from shark_bayes.importers.ss3.data import read_data
from shark_bayes.importers.ss3.selectivity import Selectivity
from tests.importers.test_cases import CASES

CASE = CASES / "fixed-then-estimated-block"
DATA = (CASE / "data.ss").read_text()
FITTED = (CASE / "control.ss").read_text().replace("2000 6 0 1 0 -1", "2000 4.5 0 1 0 1")
FITTED = FITTED.replace("2000 0.12 0 1 0 -1", "2000 0.12 0 1 0 3")
#: R0, growth and the block of selectivity, before they were estimated.
STARTING = FITTED.replace(" 4.5 ", " 9 ").replace(" 0.12 ", " 0.3 ").replace("2000 130 ", "2000 90 ")


def results_of(folder, control=FITTED, regime=1.0):
    """The parameters, derived quantities and index of a Baranov model with Beverton-Holt recruitment."""
    (folder / "fitted.ss").write_text(control)
    data = read_data(CASE / "data.ss")
    options = read_control(folder / "fitted.ss", data)
    population = Population(data, options)
    selectivity = Selectivity(population)
    r0 = np.exp(options.recruitment.log_r0.value)
    m = np.array([morph.m() for morph in population.morphs])
    output = population.females[0].reproduction()[1]
    numbers = r0 * np.array([morph.numbers() for morph in population.morphs])
    derived = {"SSB_Virgin": numbers[0] @ output, "Recr_Virgin": r0, "Recr_Initial": r0}
    index = {}
    for year, catch in zip(data.years, range(5, 15), strict=True):
        derived[f"SSB_{year}"] = numbers[0] @ output
        x = derived[f"SSB_{year}"] / derived["SSB_Virgin"]
        derived[f"Recr_{year}"] = (
            r0 * 4 * 0.4 * x / (0.6 + (5 * 0.4 - 1) * x) * (regime if year > 2000 else 1)
        )
        numbers[:, 0] = derived[f"Recr_{year}"] / 2
        curve = np.array([selectivity.at_age(1, year, sex=sex) for sex in (0, 1)])

        def excess(f, curve=curve, numbers=numbers, catch=catch):
            return (numbers * f * curve / (m + f * curve) * -np.expm1(-m - f * curve)).sum() - catch

        z = m + brentq(excess, 0, 5) * curve
        index[year] = (numbers * np.exp(-z / 2)).sum()
        left = numbers * np.exp(-z)
        numbers = np.roll(left, 1, axis=1)
        numbers[:, -1] += left[:, -1]
    recruitment = options.recruitment
    lines = [recruitment.log_r0, *recruitment.shape, recruitment.sd, recruitment.regime, recruitment.rho]
    parameters = {f"Biology_{n}": line.value for n, line in enumerate(options.biology.in_order)}
    parameters |= {f"SR_{n}": line.value for n, line in enumerate(lines)}
    parameters |= {"LnQ_base_SURVEY(2)": -3.0, "Size_inflection_LINE(1)": 110, "Size_95%width_LINE(1)": 30}
    parameters["Size_inflection_LINE(1)_BLK1repl_2005"] = 130
    return SimpleNamespace(parameters=parameters, derived=derived, index=index)


def summary_text(results):
    return "\n".join(
        [
            "#_PARAMETERS",
            *(f"{label} {value} 0 Act 0.5" for label, value in results.parameters.items()),
            "#_Derived_Quantities",
            *(f"{label} {value} 0" for label, value in results.derived.items()),
        ]
    )


def report_text(results):
    return "\r\n".join(
        [
            "PARAMETERS report:5\r\nNum Label Value Active_Cnt",
            *(f"{n} {label} {value} _" for n, (label, value) in enumerate(results.parameters.items(), 1)),
            "DERIVED_QUANTITIES report:6",
            *(f"{label} {value} 0" for label, value in results.derived.items()),
            "INDEX_2 report:22 annual\r\nFleet Fleet_name Yr Obs Exp",
            *(f"2 SURVEY {year} 1 {value}" for year, value in results.index.items()),
        ]
    )


@pytest.fixture
def theirs(tmp_path):
    return results_of(tmp_path)


@pytest.fixture
def convert(tmp_path):
    def run(text=None, name="ss_summary.sso", data=DATA, control=STARTING, out="out", **keys):
        (tmp_path / "data.ss").write_text(data)
        (tmp_path / "control.ss").write_text(control)
        if text is not None:
            (tmp_path / name).write_bytes(gzip.compress(text.encode()) if ".gz" in name else text.encode())
        return import_ss3(tmp_path / "data.ss", control=tmp_path / "control.ss", out=tmp_path / out, **keys)

    return run


def test_estimates_beside_the_data_replace_starting_values(convert, theirs):
    account = convert(summary_text(theirs))
    stock = load_stock(account.path)
    depletion = theirs.derived["SSB_2009"] / theirs.derived["SSB_Virgin"]
    assert depletion < 0.85 and account.spawning_gap < 0.002 and "import check" not in stock.assumed
    assert "k = 0.12" in account.path.read_text()
    assert stock.published.estimates["ssf_ssf0"] == approx(depletion, rel=1e-5)
    assert list(stock.published.ssf_path) == list(range(2000, 2010))


@pytest.mark.parametrize(("drift", "warned"), [(1.0, False), (1.05, True)])
def test_a_report_has_its_indices_compared(convert, theirs, drift, warned):
    theirs.index = {year: value * drift ** (year - 2000) for year, value in theirs.index.items()}
    account = convert(report_text(theirs), "Report.sso.gz")
    assert account.spawning_gap < 0.002 and any("Expected indices" in each for each in account.checks)
    assert ("Expected indices" in load_stock(account.path).assumed.get("import check", "")) == warned


@pytest.mark.parametrize(("upper", "warned"), [(4.5, True), (5, False)])
def test_an_r0_at_its_bound_is_warned_of(convert, theirs, upper, warned):
    account = convert(summary_text(theirs), control=FITTED.replace("2000 4.5 ", f"{upper} 4.5 "))
    said = load_stock(account.path).assumed.get("fitted differently", "")
    assert ("stopped by its bound" in said) == warned


def test_the_check_fails_if_the_catches_are_not_theirs(convert, theirs):
    account = convert(summary_text(theirs), data=DATA.replace("2003 1 1 8 ", "2003 1 1 60 "))
    assert account.spawning_gap > 0.05
    assert "failed its check" in load_stock(account.path).assumed["import check"]


def test_results_of_another_run_are_named_as_the_cause(convert, theirs):
    account = convert(summary_text(theirs), control=STARTING.replace("2000 0.15 ", "2000 0.07 "))
    assert "cause is results that are not from this control file" in " ".join(account.checks)


def test_a_stock_without_deviations_is_not_given_their_recruits(convert, tmp_path):
    account = convert(summary_text(results_of(tmp_path, regime=2)))
    assert "recruitment that does not follow our curve" in load_stock(account.path).assumed["import check"]


def test_a_constant_regime_carries_over(convert, tmp_path):
    control = FITTED.replace(
        "0.3 0 1 0 -1 0 0 0 0 0 0 0\n-2000 2000 0 ", "0.3 0 1 0 -1 0 0 0 0 0 0 0\n-9 9 0.7 "
    )
    account = convert(summary_text(results_of(tmp_path, control, regime=2)), control=control)
    stock = load_stock(account.path)
    assert [level.mu for level in stock.recruitment_regime.values()] == [approx(np.exp(0.7), rel=1e-5)]
    assert account.spawning_gap < 0.05 and "regime" not in stock.assumed.get("left out", "")


def test_stated_deviations_and_a_block_of_regime_carry_over(convert):
    lines = FITTED.splitlines()
    regime = lines.index("-2000 2000 0.3 0 1 0 -1 0 0 0 0 0 0 0", lines.index("3 # recruitment function")) + 1
    lines[regime] = "-9 9 0 0 1 0 -1 0 0 0 0 0 1 2"
    # The block's line; then main deviations for 2001-2006, early ones from 1997 and no late ones.
    lines[regime + 2 : regime + 7] = [
        "-9 9 -0.5 -0.2 0.3 6 4",
        "1 2001 2006 2 1",
        "1997 3 -1 1 0 0 0 0 1 0 -5 5 0",
    ]
    stock = load_stock(convert(control="\n".join(lines)).path)
    age = stock.biology.first_age
    assert (stock.first_year, stock.first_deviation, stock.last_deviation) == (2000, 1997 + age, 2006 + age)
    assert stock.zero_sum_span == (2001 + age, 2006 + age)
    ((period, prior),) = stock.recruitment_regime.items()
    assert (int(period), prior.mu, prior.sigma) == approx((2005 + age, -0.2, 0.3), abs=0.002)


def test_without_results_it_is_unchecked(convert):
    account = convert()
    assert account.spawning_gap is None and "unchecked" in str(account)
    assert "unchecked" in load_stock(account.path).assumed["import check"]


def test_results_of_another_model_are_passed_over_unless_they_were_named(convert, theirs, tmp_path):
    del theirs.parameters["Biology_3"]
    account = convert(summary_text(theirs))
    assert account.spawning_gap is None and "ss_summary.sso was not used" in account.checks[0]
    with pytest.raises(InputError, match="21 parameters of biology, but the control file has 22"):
        convert(out="named", results=tmp_path / "ss_summary.sso")


def test_the_command(cli, convert, theirs, tmp_path):
    convert(summary_text(theirs), "run.txt")
    files = (tmp_path / "data.ss", "--control", tmp_path / "control.ss", "--results", tmp_path / "run.txt")
    printed = " ".join(cli("import", "ss3", *files, "--out", tmp_path / "new").out.split())
    assert "differs from Stock Synthesis's by up to 0." in printed


@pytest.mark.parametrize(("shift", "warned"), [(0.0, False), (0.2, True)])
def test_a_fit_that_excludes_their_depletion_lists_the_differences(convert, theirs, shift, warned):
    stock = load_stock(convert(summary_text(theirs)).path)
    draws = stock.published.estimates["ssf_ssf0"] + shift + np.linspace(-0.1, 0.1, 101)
    always, *texts = import_cautions(SimpleNamespace(stock=stock, values={"ssf_ssf0": draws[:, None]}))
    assert "was fitted with estimation of growth" in always
    assert ["outside this fit's 90%" in text and "estimation of growth" in text for text in texts] == [
        True
    ] * warned


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("rounds", [15, pytest.param(300, marks=pytest.mark.slow)])
def test_no_damage_to_checked_files_gives_a_traceback(convert, theirs, rounds):
    rng = random.Random(rounds)
    checked = 0
    for attempt in range(rounds):
        files = [[line.split() for line in text.splitlines()] for text in (report_text(theirs), DATA, FITTED)]
        for _ in range(rng.choice([1, 2, 3])):
            line = rng.choice(rng.choice([files[0], *files]))
            place = rng.choice([2, 6]) if len(line) == 14 else rng.randrange(len(line))
            line[place] = rng.choice(["0", "-1", "1", "2", "0.5", "nan", "1e300", "-1e300", "_"])
        report, data, control = ("\n".join(map(" ".join, file)) for file in files)
        with suppress(InputError):
            checked += convert(report, "Report.sso", data, control, str(attempt)).spawning_gap is not None
    assert 0 < checked < rounds


def test_real_assessments_match_or_name_their_cause(outside, tmp_path):
    """With -s this prints the figures of docs/importing.md."""
    folder = outside / "assessments"
    cases = pd.read_csv(folder / "cases.csv", index_col="name").sort_index()
    matched = set()
    for name in cases.index:
        try:
            account = import_ss3(
                folder / name / "data.ss", control=folder / name / "control.ss", out=tmp_path / name
            )
        except InputError as error:
            assert "this model's years are not years" in str(error)
            continue
        print(f"| `{name}` | {account.spawning_gap:.1%} |", *account.checks)
        if account.spawning_gap <= 0.05:
            matched.add(name)
        else:
            warning = load_stock(account.path).assumed["import check"]
            assert "The likely cause is" in warning and "misreads" not in warning
    assert len(matched) >= 18 and set(cases.query("elasmobranch == 'yes'").index) <= matched
