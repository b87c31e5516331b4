"""Advice as a section of a fit's report, and as files of its own."""

from pathlib import Path

from matplotlib.figure import Figure

from shark_bayes.advice.assumptions import Assumptions
from shark_bayes.advice.ensemble_outlook import outlook_of
from shark_bayes.advice.outlook import Outlook
from shark_bayes.advice.projection import Projection, projection_of
from shark_bayes.advice.rebuilding import PROBABILITY, Rebuilding, rebuilding_of
from shark_bayes.files import PathLike, ensure_folder, write_csv
from shark_bayes.inference.assessment import Assessment
from shark_bayes.inference.ensemble import Ensemble
from shark_bayes.inference.netcdf import ROOT, write_netcdf
from shark_bayes.reporting.figures import advice as figures
from shark_bayes.reporting.page import write_page
from shark_bayes.reporting.section import Section

#: The report is written after every fit, so its advice comes from this many draws.
REPORT_DRAWS = 500
REPORT_ABC_YEARS = 3


def _fans(result: Projection | Rebuilding, name: str, most: int) -> tuple[Figure, str]:
    every = list(result.draws.indexes["scenario"])
    shown = "each scenario" if len(every) <= most else f"the first {most} scenarios"
    interim = " Grey marks the years before the scenarios start." * bool(
        result.start - result.draws["year"][0] > 1
    )
    caption = f"{figures.label_of(result, name)} under {shown}: the median, with 50% and 90% intervals."
    caption += interim
    caption += " F may run off the top of a panel." * (name == "f_fmsy")
    return figures.fans(result, name, every[:most]), caption


def _chances(result: Projection | Rebuilding) -> tuple[Figure, str]:
    caption = (
        f"The probability that SSF is at or above {figures.size_event(result)[1]}, by year and scenario."
    )
    return figures.chances(result), caption


def _is_rebuilt(outlook: Outlook, projection: Projection) -> bool:
    """Whether SSF is at SSF_MSY in the fit's last year and, with no fishing, the next; and not overfished."""
    above = projection.draws["ssf_ssfmsy"][:, 0, :2] >= 1
    return bool((above.mean("draw") >= PROBABILITY).all() and outlook.overfished.mean() <= 0.5)


def advice_section(source: Assessment | Ensemble) -> Section:
    """Default projections and rebuilding, for the report of a fit or an ensemble."""
    outlook = outlook_of(source, Assumptions(), REPORT_DRAWS)
    of_fit = outlook.cautions
    projection = projection_of(outlook, abc_years=REPORT_ABC_YEARS)
    plan: Projection | Rebuilding = projection
    if not outlook.has_reference_points:
        timing = "Without SSF_MSY there is no target for rebuilding."
    # A healthy stock's rebuilding limits would only fish it down to SSF_MSY, so they are not shown.
    elif _is_rebuilt(outlook, projection):
        timing = (
            f"The stock needs no rebuilding: in {outlook.stock.last_year}, SSF is at or above SSF_MSY with a "
            f"probability of at least {PROBABILITY:g}."
        )
    else:
        plan = rebuilding_of(outlook)
        timing = plan.sentence
    method = (
        f"Scenarios start in {projection.start}, with no interim catch and the recent mix of fleets. "
        f"{' '.join(projection.notes)} For figures to quote, run `shark-bayes project` and `shark-bayes "
        "rebuild`, which use every draw and take other scenarios."
    )
    warned = [f"The fit's warning applies to this advice too. {text}" for text in of_fit]
    if of_fit and isinstance(source, Ensemble):
        warned = ["The ensemble's warnings, at the top of this report, apply to this advice too."]
    further = [text for text in dict.fromkeys(plan.warnings + projection.warnings) if text not in of_fit]
    if outlook.has_reference_points:
        drawn = {"advice_fans": _fans(projection, "ssf_ssfmsy", 3), "advice_rebuilding": _chances(plan)}
    else:
        drawn = {"advice_fans": _fans(projection, "ssf_ssf0", 6)}
    tables = {f"advice_{name}": table for name, table in projection.formatted().items()}
    return Section([*warned, timing, projection.sentence, method, *further], drawn, tables)


def _page_figures(result: Projection | Rebuilding) -> Section:
    has_reference_points = isinstance(result, Rebuilding) or result.has_reference_points
    drawn = {"chances": _chances(result)} if has_reference_points else {}
    if "ofl" in result.draws and isinstance(result, Projection):
        caption = "The distribution of the overfishing limit: the probability that a catch exceeds it."
        drawn["ofl"] = figures.overfishing_limit(result), caption
    names = ["ssf_ssfmsy", "f_fmsy"] if has_reference_points else ["ssf_ssf0", "f"]
    names += [name for name in ("catch", "dead_discards", "biomass", "n_total") if name in result.draws]
    drawn |= {name: _fans(result, name, figures.MOST_PANELS) for name in names}
    return Section(figures=drawn)


def write_advice(result: Projection | Rebuilding, out: PathLike = ".") -> list[Path]:
    """Write the result of `project` or `rebuild`: its yearly table, its draws and a page of figures.

    They are ``out/advice/<stock>-<run>.projection`` (or ``.rebuilding``) ``.csv``, ``.nc`` and ``.html``.
    Earlier ones of the same names are replaced.

    Examples
    --------
    >>> [path.name for path in write_advice(rebuild("posteriors/sandbar-base.nc"), "out")]
    ['sandbar-base.rebuilding.csv', 'sandbar-base.rebuilding.nc', 'sandbar-base.rebuilding.html']
    """
    kind = type(result).__name__
    folder = ensure_folder(Path(out) / "advice")
    table, draws, page = (
        folder / f"{result.stock}-{result.run}.{kind.lower()}.{end}" for end in ("csv", "nc", "html")
    )
    write_csv(table, result.flat_table())
    write_netcdf(draws, {ROOT: result.draws})
    title = f"{result.title}, run {result.run}"
    sections = {
        kind: Section([result.sentence, *result.notes], tables=result.formatted()),
        "Figures": _page_figures(result),
    }
    return [
        table,
        draws,
        write_page(page, "sections.html", title=title, warnings=result.warnings, sections=sections),
    ]
