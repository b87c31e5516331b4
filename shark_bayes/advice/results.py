"""What projections and rebuilding analyses report: labelled draws, yearly tables, warnings and notes."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from shark_bayes.advice.outlook import Outlook, Run
from shark_bayes.diagnostics.reference_points import proxy_notes
from shark_bayes.quantities import (
    QUANTILES,
    number,
    plain_rows,
    probability,
    unit_name,
    with_unrounded,
    wrapped,
)
from shark_bayes.readers.gears import late_block_notes
from shark_bayes.readers.reading import year_spans

#: Fishing at exactly F_MSY is not overfishing, whatever the rounding.
_ROUNDING = 1e-6
_ABSOLUTE = ["ssf", "catch", "dead_discards", "mean_fleet_catch", "biomass", "n_total"]
_TABULATED = ("ssf_ssfmsy", "f_fmsy", "f", "catch", "ssf_ssf0", "dead_discards", "biomass", "n_total")
SIZE_LABELS = {"biomass": "Biomass on 1 January", "n_total": "Numbers on 1 July"}


def as_dataset(outlook: Outlook, run: Run, names: Sequence[str]) -> xr.Dataset:
    paths = run.paths
    values = outlook.values
    dims = ("draw", "scenario", "year")

    def each(per_draw: Any) -> Any:
        return per_draw[:, None, None]

    unit = {"units": outlook.unit}
    if outlook.has_reference_points:
        size = paths.ssf_ssfmsy
        depletion = size * each(values["ssf_msy"] / values["ssf0"])
    else:
        size = np.full_like(paths.ssf_ssfmsy, np.nan)
        depletion = paths.ssf_ssfmsy
    variables: dict[str, Any] = {
        "ssf_ssfmsy": (dims, size),
        "f_fmsy": (dims, paths.f / each(values["f_msy"])),
        "ssf_ssf0": (dims, depletion),
        "ssf": (dims, depletion * each(values["ssf0"])),
        "f": (dims, paths.f),
        "catch": (dims, paths.catch, unit),
        "biomass": (dims, paths.biomass, {"units": "kg"}),
        "n_total": (dims, paths.n_total, {"units": "numbers"}),
        "capped": (dims, paths.capped),
        "mean_fleet_catch": (("scenario", "year", "fleet"), run.mean_fleet_catch, unit),
        "threshold": ("draw", outlook.threshold),
    }
    if paths.discards.size:
        variables["dead_discards"] = dims, paths.discards, unit
    stock = outlook.stock
    coords = {"scenario": list(names), "year": run.years, "fleet": stock.fleet_names}
    attrs = {
        "stock_name": stock.name,
        "run": stock.run,
        "start": outlook.start,
        "seed": outlook.assumptions.seed,
        "threshold": outlook.threshold_name,
        "converged": int(outlook.converged),
    }
    return xr.Dataset(variables, coords, attrs).drop_vars(
        _ABSOLUTE if stock.catch_free else [], errors="ignore"
    )


def yearly_table(draws: xr.Dataset) -> pd.DataFrame:
    """Probabilities, medians and 90% intervals: a row for each scenario and year."""
    above = draws["ssf_ssfmsy"].to_numpy() >= draws["threshold"].to_numpy()[:, None, None]
    gentle = draws["f_fmsy"].to_numpy() <= 1 + _ROUNDING
    capped = draws["capped"].to_numpy()
    events = {
        "p_not_overfished": above,
        "p_no_overfishing": gentle,
        "p_both": above & gentle,
        "p_capped": capped,
    }
    columns = {name: event.mean(axis=0).ravel() for name, event in events.items()}
    if np.isnan(draws["ssf_ssfmsy"][0, 0, 0]):
        columns |= dict.fromkeys(("p_not_overfished", "p_no_overfishing", "p_both"), np.nan)
    for name in (name for name in _TABULATED if name in draws):
        # A scenario at a time, so that the copy which is sorted stays small.
        each = [np.sort(paths.T.copy(), axis=1) for paths in draws[name].to_numpy().swapaxes(0, 1)]
        quantiles = np.hstack([_of_sorted(paths) for paths in each])
        columns |= dict(zip((name, f"{name}_lower", f"{name}_upper"), quantiles, strict=True))
    rows = pd.MultiIndex.from_product([draws.indexes["scenario"], draws.indexes["year"]])
    return pd.DataFrame(columns, rows).reset_index()


def _of_sorted(rows: Any) -> Any:
    """As ``np.quantile``, whose partitioning is several times slower than NumPy's vectorised sort."""
    position = np.array(QUANTILES) * (rows.shape[1] - 1)
    below = rows[:, np.floor(position).astype(int)]
    above = rows[:, np.ceil(position).astype(int)]
    return (below + (above - below) * (position % 1)).T


def _capping_warnings(outlook: Outlook, draws: xr.Dataset) -> list[str]:
    capped = draws["capped"].to_numpy()
    lead = outlook.start - outlook.first_year
    shares = {"the interim years": capped[:, 0, :lead].any(axis=1).mean()}
    shares |= {
        f"'{name}'": capped[:, k, lead:].any(axis=1).mean()
        for k, name in enumerate(draws.indexes["scenario"])
    }
    listed = [f"{100 * share:.3g}% under {name}" for name, share in shares.items() if share > 0]
    if not listed:
        return []
    return [
        f"F is capped at {outlook.assumptions.f_cap:g} a year, so some draws cannot supply what is asked in "
        f"at least one year: {'; '.join(listed)}."
    ]


def with_intervals(table: pd.DataFrame, name: str) -> list[str]:
    """As text, a column of medians with its ``_lower`` and ``_upper`` limits."""
    values = table[[name, f"{name}_lower", f"{name}_upper"]]
    # A collapsed stock leaves amounts such as 1e-15, which would only widen the table.
    cells = values.mask(values < 5e-4, 0).map(number)
    return ["{} ({} to {})".format(*row) if len(set(row)) > 1 else row[0] for row in cells.to_numpy()]


def amount(value: float, unit: str) -> str:
    """A catch that was asked for, in full."""
    return f"{value:,.10g} {unit_name(unit)}"


def model_notes(outlook: Outlook) -> list[str]:
    notes = [note for stock in outlook.stocks for note in late_block_notes(stock, stock.fleets)]
    if len({stock.spr_proxy for stock in outlook.stocks}) > 1:
        notes.append("The models differ in their SPR proxy for F_MSY, and each draw keeps its own model's.")
    elif outlook.has_reference_points:
        notes += proxy_notes(outlook.stock)
    return list(dict.fromkeys(notes))


def recruitment_words(outlook: Outlook) -> str:
    sd = outlook.assumptions.recruitment_sd
    rho = outlook.assumptions.recruitment_rho
    deviating = [stock.recruitment is not None for stock in outlook.stocks]
    if sd == 0 or (sd is None and not any(deviating)):
        in_regime = any(stock.recruitment_regime for stock in outlook.stocks)
        return "follows its curve times the regime" if in_regime else "follows its curve exactly"
    words = f"varies with an innovation sd of {sd:g}" if sd else "varies as in the fit"
    if rho is not None:
        words += f"{' and' if sd else ', but with'} a correlation of {rho:g}"
    return words if sd or all(deviating) else f"{words} (in the models that have deviations)"


def _assumption_notes(outlook: Outlook) -> list[str]:
    stock = outlook.stock
    assumptions = outlook.assumptions
    notes = list(outlook.told.notes)
    interim = outlook.interim
    if outlook.share != 1:
        notes.append(f"This stock takes {outlook.share:.1%} of each total catch given, its recent share.")
    for total in dict.fromkeys(catch for catch in interim.values() if not isinstance(catch, dict)):
        years = year_spans([year for year, catch in interim.items() if catch == total])
        notes.append(
            f"Interim catch in {years}: {amount(float(f'{total * outlook.share:.6g}'), outlook.unit)} a year."
        )
    if by_fleet := [year for year, catch in interim.items() if isinstance(catch, dict)]:
        notes.append(
            f"Interim catches in {year_spans(by_fleet)} are by fleet; any other fleet keeps its effort."
        )
    if replaced := [year for year in interim if year <= stock.last_year]:
        notes.append(f"The catches given for {year_spans(replaced)} replace the fit's estimates.")
    if idle := [year for year in range(stock.last_year + 1, outlook.start) if year not in interim]:
        notes.append(f"With no catch given for {year_spans(idle)}, effort stays at its current level.")
    if stock.last_catch_year < stock.last_year:
        notes.append(
            f"No catch is known for {stock.last_year}, so current F is only the model's estimate for it."
        )
    if any(max(each.status_years, each.f_status_years) > 1 for each in outlook.stocks):
        notes.append("Each projected year is judged alone, whereas the fit's status is a mean over years.")
    notes += model_notes(outlook)
    recruitment = recruitment_words(outlook)
    sd = assumptions.implementation_sd
    limits = f"have an implementation error of log-sd {sd:g}" if sd else "are met exactly unless F is capped"
    seed = f" (seed {assumptions.seed})" * bool(sd or "varies" in recruitment)
    total = outlook.held
    used = f"{total:,}" if outlook.count == total else f"{outlook.count:,} of the {total:,}"
    chance = f"Recruitment {recruitment}, and limits {limits}{seed}."
    return [*notes, f"The projections use {used} draws. {chance}"]


def shared_fields(outlook: Outlook, draws: xr.Dataset) -> dict[str, Any]:
    """All of :class:`Advice` but its sentence."""
    stock = outlook.stock
    discard_notes = []
    if "dead_discards" in draws:
        discard_notes = [
            "Scenario and interim catches are landings, and dead discards are in addition to them."
        ]
    return {
        "stock": stock.name,
        "run": stock.run,
        "title": stock.title,
        "start": outlook.start,
        "unit": None if stock.catch_free else outlook.unit,
        "threshold": outlook.threshold_name,
        "f_cap": outlook.assumptions.f_cap,
        "converged": outlook.converged,
        "r0_bounded": outlook.r0_bounded,
        "warnings": outlook.cautions + outlook.told.warnings + _capping_warnings(outlook, draws),
        "notes": discard_notes + _assumption_notes(outlook),
        "reference_missing": outlook.reference_missing,
        "table": yearly_table(draws),
        "draws": draws,
    }


_HEADLINES = (
    "ofl_median ofl_lower ofl_upper p_star abc outcome rebuild_year deadline max_catch max_f max_f_current "
    "p_overfished unit converged r0_bounded yield_of abc_landings abc_discards reference_missing "
    "min_sigma"
)


@dataclass(frozen=True, eq=False)
class Advice(ABC):
    stock: str
    run: str
    title: str
    sentence: str
    start: int
    unit: str | None
    threshold: str
    f_cap: float
    converged: bool
    r0_bounded: bool | None
    warnings: list[str]
    notes: list[str]
    table: pd.DataFrame = field(repr=False)
    draws: xr.Dataset = field(repr=False)
    #: The share of the fit's draws that have no reference points.
    reference_missing: float = field(default=0.0, kw_only=True)

    def __post_init__(self) -> None:
        # The draws may be saved and passed on alone.
        self.draws.attrs["warnings"] = "\n".join(self.warnings)

    @abstractmethod
    def formatted(self) -> dict[str, tuple[pd.DataFrame, str]]:
        """The tables that are printed, as text, each with its caption."""

    def _scalars(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("table", "draws")}

    def to_dict(self) -> dict[str, Any]:
        """Plain values, ready for JSON: the table is a list of rows, and the draws are left out."""
        return self._scalars() | {"table": list(plain_rows(self.table).values())}

    def flat_table(self) -> pd.DataFrame:
        """``table`` for a spreadsheet, with the headline figures and the fit's flags on every row."""
        scalars = self._scalars()
        scalars |= {f"ofl_{key}": value for key, value in (scalars.get("ofl") or {}).items()}
        return self.table.assign(**{name: scalars[name] for name in _HEADLINES.split() if name in scalars})

    def _matrix(self, column: str) -> pd.DataFrame:
        rows = self.table[self.table["year"] >= self.start]
        return rows.pivot(index="scenario", columns="year", values=column).loc[rows["scenario"].unique()]

    def _formatted_matrix(self, column: str, years: list[int] | None = None) -> pd.DataFrame:
        matrix = self._matrix(column)
        shown = matrix[years or _spaced_years(self.start, matrix.columns[-1])].rename(columns=str)
        text = shown.map(probability).rename_axis(index="Scenario", columns=None).reset_index()
        return with_unrounded(text, {year: shown[year] for year in shown.columns})

    def __str__(self) -> str:
        prose = wrapped([self.sentence, *(f"WARNING: {warning}" for warning in self.warnings)])
        blocks = [f"{self.title}, run {self.run}\n{prose}"]
        for table, caption in self.formatted().values():
            first = table.columns[0]
            width = max(len(first), table[first].str.len().max())
            left = table.assign(**{first: table[first].str.ljust(width)})
            left = left.rename(columns={first: first.ljust(width)})
            spaces = {name: 2 + max(len(name), table[name].str.len().max()) for name in table.columns[1:]}
            blocks.append(f"{wrapped([caption])}\n{left.to_string(index=False, col_space=spaces)}")
        return "\n\n".join([*blocks, wrapped(self.notes)])


def _spaced_years(first: int, last: int) -> list[int]:
    """The first and last years, and a few round ones between."""
    step = next(step for step in (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000) if last - first <= 6 * step)
    return sorted({first, last, *(year for year in range(first, last) if year % step == 0)})
