"""Finding and loading stocks."""

import re
from pathlib import Path

import numpy as np

from shark_bayes.errors import refuse, suggest
from shark_bayes.files import PathLike
from shark_bayes.stock.biology import AgeTable, known_curve, read_biology, read_curves
from shark_bayes.stock.document import BASE_RUN, read_document, run_names, specification
from shark_bayes.stock.fleets import fleet_table, read_fleets
from shark_bayes.stock.priors import fixed
from shark_bayes.stock.reading import Reading
from shark_bayes.stock.recruitment import make_viable, read_productivity, with_r0
from shark_bayes.stock.resolved import PublishedResult, Stock
from shark_bayes.stock.series import YearSeries
from shark_bayes.stock.spec import MAX_YEARS
from shark_bayes.stock.surveys import Survey, make_indices, read_surveys

_PACKAGE = Path(__file__).parents[1]
#: A wheel carries the stocks inside the package; a checkout keeps them beside it.
BUNDLED = (_PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent) / "models"
MAX_F_HIST = 3.0


def bundled_stocks() -> list[str]:
    """The names of the stocks that ship with the package."""
    return sorted(path.stem for path in BUNDLED.glob("*.toml"))


def locate(name_or_path: PathLike) -> Path:
    if isinstance(name_or_path, str) and name_or_path in bundled_stocks():
        return BUNDLED / f"{name_or_path}.toml"
    path = Path(name_or_path)
    if path.is_dir():
        path /= "stock.toml"
    if not path.is_file():
        remedy = f"Give the path of a TOML file or a bundled name. {suggest(path.name, bundled_stocks())}"
        raise refuse(path, "", "There is no such stock file or bundled stock.", remedy)
    return path


def list_runs(name_or_path: PathLike) -> dict[str, str]:
    """A stock's runs, ``base`` first, each with its description."""
    path = locate(name_or_path)
    document = read_document(path)
    return {run: specification(path, document, run).description for run in run_names(document)}


def _years(reading: Reading, table: YearSeries, surveys: list[Survey]) -> tuple[int, int, int]:
    spec, listed = reading.spec, table.values.dropna(how="all").index
    if listed.empty:
        raise refuse(table.path, "", "This table holds no values.", "Fill it in.")
    first, last = spec.first_year or int(listed[0]), spec.last_year or int(listed[-1])
    latest = max((int(survey.values.index[-1]) for survey in surveys if survey.values.size > 1), default=last)
    if spec.last_year is None and spec.form == "catch" and latest > last:
        reading.notes.append(
            f"An index runs to {latest} but the catch ends in {last}, so the model runs to {latest} and estimates "
            f"the catches between. Set last_year = {last} to stop with the catch."
        )
        last = latest
    if not 1 < last - first + 1 <= MAX_YEARS:
        cause = f"The model would run from {first} to {last}."
        raise reading.error(
            "first_year", cause, f"Set first_year and last_year to span 2 to {MAX_YEARS} years."
        )
    modern = spec.modern_start or first
    if modern > last:
        reading.problem(
            "modern_start", f"{modern} is after the last year.", f"Give a year from {first} to {last}."
        )
    return first, last, max(modern, first)


def _published(reading: Reading, name: str) -> PublishedResult | None:
    given = reading.spec.published
    if given.run is None:
        return None
    table = reading.table(given, "published")
    rows = (table.text("stock") == (given.stock or name)) & (table.text("run") == given.run)
    rows &= np.isfinite(table.numbers("estimate"))
    if not rows.any():
        cause = f"The table has no estimate for stock '{given.stock or name}', run '{given.run}'."
        raise reading.error("published.run", cause, "Match its stock and run columns.")
    quantities = table.text("quantity")[rows].astype(str)
    doubted = (
        np.char.lower(table.text("suspect")[rows].astype(str)) == "true" if table.find("suspect") else []
    )
    return PublishedResult(
        run=given.run,
        source=(table.text("source")[rows][0] or "") if table.find("source") else "",
        estimates=dict(zip(quantities.tolist(), table.numbers("estimate")[rows].tolist(), strict=True)),
        suspect=quantities[doubted].tolist(),
    )


def _default_name(path: Path) -> str:
    stem = path.resolve().parent.name if path.stem == "stock" else path.stem
    return re.sub(r"[^\w.\-]+", "_", stem).lstrip(".-")[:80] or "stock"


def _assemble(reading: Reading, run: str) -> Stock:
    spec, name = reading.spec, reading.spec.name or _default_name(reading.path)
    surveys: list[Survey] = []
    with reading.carrying_on():
        ages = AgeTable(reading)
        biology = read_biology(ages)
        curves = read_curves(ages, biology)
        measure, productivity = read_productivity(ages, biology)
    with reading.carrying_on():
        surveys = read_surveys(reading)
    with reading.carrying_on():
        table = fleet_table(reading)
        first, last, modern = _years(reading, table, surveys)
        years = np.arange(first, last + 1)
        fleets = read_fleets(reading, table, years, modern)
        indices = make_indices(reading, surveys, fleets, years)
    with reading.carrying_on():
        published = _published(reading, name)
    cv = reading.parameter(spec.errors.cv, "errors.cv")
    f_hist = reading.parameter(spec.start.f_hist, "start.f_hist", 0, MAX_F_HIST, or_lower=True)
    start_curve = known_curve(reading, spec.start.selectivity, "start.selectivity")
    deviations = spec.recruitment.deviations and reading.process(
        spec.recruitment.deviations, "recruitment.deviations"
    )
    if spec.form == "catch_free" and spec.recruitment.r0 is not None:
        reading.problem("recruitment.r0", "A catch-free stock has no absolute size.", "Remove r0.")
    if spec.form == "catch" and not spec.effort.historic_fishing:
        reading.problem(
            "effort.historic_fishing", "This is for the catch-free form.", "Set first_year instead."
        )
    reading.settle()
    if any(term.free for term in curves[start_curve].terms.values()):
        raise reading.error("start.selectivity", "This curve has a prior.", "Name a curve that is fixed.")
    used = {start_curve, *(series.selectivity for series in (*fleets, *indices))}
    return Stock(
        name=name,
        run=run,
        title=spec.title or name,
        description=spec.description,
        catch_free=spec.form == "catch_free",
        first_year=first,
        last_year=last,
        modern_start=modern,
        biology=biology,
        r0=fixed(1),
        productivity_measure=measure,
        productivity=productivity,
        recruitment=deviations,
        f_hist=f_hist,
        hist_selectivity=start_curve,
        curves={key: curve for key, curve in curves.items() if key in used},
        fleets=fleets,
        indices=indices,
        cv=cv,
        catch_df=spec.errors.catch_df,
        index_df=spec.errors.index_df,
        yield_in=spec.reference_points.yield_in,
        recent_years=spec.reference_points.recent_years,
        published=published,
        assumed={},
        notes=[],
    )


def load_stock(name_or_path: PathLike, run: str = BASE_RUN) -> Stock:
    """Read and check one run of a stock.

    Parameters
    ----------
    name_or_path
        A bundled name, a TOML file, or a folder that holds ``stock.toml``.
    run
        ``base``, or the name of a ``[runs.NAME]`` table.

    Raises
    ------
    InputError
        With every problem found, each naming its file, place, cause and remedy.

    Examples
    --------
    >>> load_stock("blacknose", run="published")
    <Stock blacknose, run published: 1950-2005, 6 fleets, 8 indices>
    """
    path = locate(name_or_path)
    reading = Reading(path, specification(path, read_document(path), run))
    stock = make_viable(reading, _assemble(reading, run))
    if not stock.catch_free:
        stock = with_r0(reading, stock)
    assumed = {topic: text for topic, text in (reading.spec.assumed | reading.assumed).items() if text}
    return stock.replace(assumed=assumed, notes=list(dict.fromkeys(reading.notes)))


def as_stock(stock: Stock | PathLike) -> Stock:
    return stock if isinstance(stock, Stock) else load_stock(stock)
