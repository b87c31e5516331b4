"""The page that compares runs, and the part of a run's report that shows the others."""

import logging
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from shark_bayes.errors import InputError
from shark_bayes.files import PathLike, write_csv
from shark_bayes.inference.assessment import Assessment
from shark_bayes.inference.storage import posterior_path, read_assessment
from shark_bayes.quantities import LABELS, NOT_DEFINED, RATIOS, number, probability, with_unrounded
from shark_bayes.reporting.figures import comparison as figures
from shark_bayes.reporting.page import write_page
from shark_bayes.reporting.section import Section
from shark_bayes.stock.resolved import Stock
from shark_bayes.studies.comparison import Comparison, comparison_of
from shark_bayes.studies.comparison_runs import ENSEMBLE, labelled, run_of
from shark_bayes.studies.provenance import is_current, stock_file_of

log = logging.getLogger(__name__)

_SHOWN = (*RATIOS, "ssf_ssf0")
#: A narrow column may break before an interval or a flag, but not inside it.
_GLUE = "\N{NO-BREAK SPACE}"
LOO_CAPTION = (
    "How well each run predicts an observation that is left out (PSIS-LOO), best first. The score, elpd, "
    "is the expected log predictive density. A difference of less than about 4, or than twice its standard "
    "error (SE), does not separate two runs."
)


def with_interval(row: pd.Series) -> str:
    if pd.isna(row["median"]):
        return NOT_DEFINED
    return f"{number(row['median'])} ({number(row['lower'])},{_GLUE}{number(row['upper'])})"


def _flagged(comparison: Comparison, label: str) -> str:
    run = comparison.runs.loc[label]
    table = comparison.table.loc[label]
    has_r0 = "r0" in table.index and label != ENSEMBLE
    fixed = has_r0 and table.loc["r0", "lower"] == table.loc["r0", "upper"]
    flags = {
        "NOT CONVERGED": not run["converged"],
        "R0 fixed": fixed,
        "no verdict on R0": has_r0 and pd.isna(run["r0_bounded"]) and not fixed,
        "R0 unbounded": pd.notna(run["r0_bounded"]) and not (run["r0_bounded"] or fixed),
        run["inputs"].upper(): bool(run["inputs"]),
    }
    raised = [flag.replace(" ", _GLUE) for flag, applies in flags.items() if applies]
    return f"{label} [{', '.join(raised)}]" if raised else label


def status_table(comparison: Comparison) -> pd.DataFrame:
    runs = comparison.runs
    table = comparison.table
    text = {"Run": [_flagged(comparison, label) for label in runs.index]}
    if runs["ssf_period"].nunique() > 1:
        text["Year"] = runs["ssf_period"].tolist()
    if runs["f_period"].nunique() > 1 and (runs["f_period"] != runs["ssf_period"]).any():
        text["Year of F"] = runs["f_period"].tolist()
    if runs["threshold"].nunique() > 1:
        text["Overfished below"] = runs["threshold"].tolist()
    if "weight" in runs:
        text["Weight"] = [f"{weight:.3g}" for weight in runs["weight"]]
    text |= {LABELS[name]: [with_interval(table.loc[label, name]) for label in runs.index] for name in _SHOWN}
    chances = {"P(overfished)": runs["p_overfished"], "P(overfishing)": runs["p_overfishing"]}
    text |= {heading: [probability(chance) for chance in own] for heading, own in chances.items()}
    return with_unrounded(pd.DataFrame(text), chances)


def _averaged(periods: pd.Series) -> bool:
    return bool(periods.str.contains("-").any())


def status_caption(comparison: Comparison) -> str:
    runs = comparison.runs
    of_ssf = runs["ssf_period"]
    of_f = runs["f_period"]
    when = of_ssf.iloc[0] if of_ssf.nunique() == 1 else "each run's last year" + "s" * _averaged(of_ssf)
    if (of_f != of_ssf).any():
        last = "the last year" + "s" * _averaged(of_f) + " with a known catch"
        when += (
            f", and F for {of_f.iloc[0]}, {last}"
            if of_f.nunique() == 1
            else f", and F for each run in {last}"
        )
    text = f"Status in {when}: medians, with 90% intervals."
    if _averaged(of_ssf) or _averaged(of_f):
        text += " Status over several years is their mean."
    if (runs["threshold"] != "SSF_MSY").any():
        threshold = (
            runs["threshold"].iloc[0] if runs["threshold"].nunique() == 1 else "each run's own threshold"
        )
        text += f" Overfished means SSF below {threshold}."
    return text


def loo_text(loo: pd.DataFrame) -> pd.DataFrame:
    def with_error(value: str, error: str) -> list[str]:
        return [f"{a:.1f} ({b:.1f})" for a, b in zip(loo[value], loo[error], strict=True)]

    return pd.DataFrame(
        {
            "Run": loo.index,
            "elpd (SE)": with_error("elpd", "se"),
            "Difference (SE)": with_error("difference", "difference_se"),
            "Unreliable points": loo["high_k"].astype(str).tolist(),
        }
    )


def _published_table(comparison: Comparison) -> pd.DataFrame:
    rows = comparison.table[comparison.table["published"].notna()]
    rows = rows[rows.index.isin([*_SHOWN, "b_b0", "spr_msy"], level="quantity")]
    cells: dict[str, dict[str, str]] = {}
    for (label, name), row in rows.iterrows():
        published = number(row["published"]) + ", suspect" * row["published_suspect"]
        if qualifier := comparison.runs.at[label, "published_label"]:
            published += f", {qualifier}"
        cells.setdefault(label, {"Run": label})[LABELS[name]] = f"{number(row['median'])} [{published}]"
    return pd.DataFrame(cells.values()).fillna("")


def _runs_table(comparison: Comparison) -> pd.DataFrame:
    runs = comparison.runs
    cautions = [" ".join(comparison.cautions.get(label, [])) for label in runs.index]
    table = pd.DataFrame({"Run": runs.index, "Description": runs["description"].tolist()})
    return table.assign(Cautions=cautions) if any(cautions) else table


def _marked(comparison: Comparison, drawn: dict[str, tuple[Figure, str]]) -> dict[str, tuple[Figure, str]]:
    """With captions that name the runs which are in doubt."""
    marks = "" if comparison.runs["converged"].all() else " † Not converged."
    if doubted := comparison.runs.index[comparison.runs["inputs"] != ""].tolist():
        marks += f" Fitted to earlier inputs or other data: {', '.join(doubted)}."
    return {name: (figure, caption + marks) for name, (figure, caption) in drawn.items()}


def interval_figures(comparison: Comparison) -> dict[str, tuple[Figure, str]]:
    """Each run's status; and its MSY and R0, unless every run is catch-free."""
    star = " A star is the published estimate, unless it is missing or suspect."
    star *= bool(comparison.table["published"].notna().any())
    drawn = {"runs_status": (figures.status_figure(comparison), status_caption(comparison) + star)}
    if "r0" in comparison.table.index.unique("quantity"):
        caption = (
            "MSY and R0 (unfished recruits) in each run: medians, with 90% intervals. A hollow point marks "
            "a run in which the data were not shown to bound R0, so that both may rest on what is assumed of "
            "it. A row is empty where a run has no such quantity."
        )
        drawn["runs_msy_r0"] = figures.scale_figure(comparison), caption + star
    return _marked(comparison, drawn)


def _figures(comparison: Comparison) -> dict[str, tuple[Figure, str]]:
    drawn = {
        "runs_phase": (figures.phase_figure(comparison), f"Phase plot. {status_caption(comparison)}"),
        "runs_trajectories": (
            figures.trajectory_figure(comparison),
            "Each run's posterior medians by year."
            + " The band is the ensemble's 90% interval." * ("weight" in comparison.runs),
        ),
    }
    return interval_figures(comparison) | _marked(comparison, drawn)


def write_comparison(comparison: Comparison, path: PathLike) -> Path:
    """Write a comparison as one self-contained page, with its numbers in a CSV file beside it.

    Examples
    --------
    >>> write_comparison(sensitivity("sandbar"), "reports/sandbar.sensitivity.html")
    """
    tables = {"runs_status": (status_table(comparison), status_caption(comparison))}
    sections = {"Status": Section(tables=tables), "Figures": Section(figures=_figures(comparison))}
    if not (published := _published_table(comparison)).empty:
        caption = "Posterior medians, with the published estimates in square brackets."
        sections["Published results"] = Section(tables={"runs_published": (published, caption)})
    if comparison.loo is not None:
        sections["Predictive skill"] = Section(tables={"runs_loo": (loo_text(comparison.loo), LOO_CAPTION)})
    sections["The runs"] = Section(tables={"runs": (_runs_table(comparison), "")})
    write_csv(Path(path).with_suffix(".csv"), comparison.to_frame())
    title = f"{comparison.title}: comparison of runs"
    return write_page(path, "sections.html", title=title, warnings=comparison.warnings, sections=sections)


def _other_runs(stock: Stock, own: Path) -> dict[Path, Assessment]:
    others = {}
    for path in sorted(set(own.parent.glob(f"{stock.name}-*.nc")) - {own}):
        try:
            fit = read_assessment(path, skim=True)
        except InputError as error:
            log.info("%s It is not compared.", error)
            continue
        if fit.stock.name == stock.name and fit.stock.file_stem == path.stem:
            others[path] = fit
    return others


def sensitivity_section(assessment: Assessment, folder: PathLike) -> Section | None:
    """This run beside the stock's other runs under an output folder; None if there are none."""
    stock = assessment.stock
    own = posterior_path(folder, stock.file_stem)
    if not (others := _other_runs(stock, own)):
        return None
    # A stock file that still gives this run says what the others should be.
    files = dict.fromkeys(stock_file_of(fit, path) for path, fit in ({own: assessment} | others).items())
    stock_file = next((file for file in files if is_current(stock, file)), None)
    runs = [run_of(fit, is_current(fit.stock, stock_file)) for fit in others.values()]
    notes = []
    if stale := ", ".join(run.stock.run for run in runs if run.current is False):
        notes.append(
            f"Left out, since they were fitted to earlier inputs than this run: {stale}. To renew them, run "
            "`shark-bayes sensitivity` with the same stock and --out, then `shark-bayes report` again."
        )
        log.warning("WARNING: The report leaves out runs that were fitted to earlier inputs: %s.", stale)
    if not (runs := [run for run in runs if run.current is not False]):
        return Section(notes)
    if unchecked := ", ".join(run.stock.run for run in runs if run.current is None):
        notes.append(
            f"No stock file was found that gives both this run and {unchecked}, so only their data "
            "were checked against this run's. Their priors and biology may be out of date."
        )
    comparison = comparison_of(labelled([run_of(assessment, True if stock_file else None), *runs]))
    tables = {
        "runs_status": (status_table(comparison), status_caption(comparison)),
        "runs": (
            _runs_table(comparison)[["Run", "Description"]],
            "Each run's description, as it stood in the stock file.",
        ),
    }
    return Section(
        ["The run that this report describes is listed first.", *notes, *comparison.warnings],
        _figures(comparison),
        tables,
    )
