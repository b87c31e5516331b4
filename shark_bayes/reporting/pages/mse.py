"""The page and files of a closed-loop test."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from shark_bayes.closed_loop.metrics import LIMIT
from shark_bayes.closed_loop.results import Evaluation
from shark_bayes.files import PathLike, ensure_folder, write_csv, write_text
from shark_bayes.reporting.figures import mse as figures
from shark_bayes.reporting.page import write_page
from shark_bayes.reporting.section import Section

_LESS_IS_BETTER = ("p_limit", "dead_discards", "tac_change")
_SERIES = (
    "the median and 90% interval, with three single replicates that start at a low, middle and high status."
)


def _shades(result: Evaluation) -> pd.DataFrame:
    """From 0 (worst) to 1 (best), by heading: a probability as it is, and an amount against the largest."""
    shades = {}
    for name, heading in result.headings().items():
        values = result.table[name].to_numpy()
        share = values if name.startswith("p_") else values / np.nanmax(values)
        shades[heading] = np.nan_to_num(1 - share if name in _LESS_IS_BETTER else share)
    return pd.DataFrame(shades)


def _sections(result: Evaluation) -> dict[str, Section]:
    has_catch = result.settings["unit"] is not None
    tables = {name: table for name, table in result.formatted().items() if name != "metrics"}
    drawn = {}
    if has_catch:
        caption = "Mean yearly landings in the median replicate, against each measure of risk."
        drawn["trade_off"] = figures.trade_off(result), caption
    caption = (
        "Kobe plots. Dots are replicates in the last year, drawn at the edge if they lie beyond it. The "
        "line is the path of the medians, from the first year (open circle)."
    )
    drawn["kobe"] = figures.kobe(result), caption
    captions = {
        "ssf_ssfmsy": f"SSF/SSF_MSY: {_SERIES} The dashed lines mark SSF_MSY and the limit, {LIMIT} SSF_MSY.",
        "f_fmsy": f"F/F_MSY: {_SERIES} F may run off the top of a panel.",
    }
    if has_catch:
        captions["catch"] = f"All fleets' landings: {_SERIES} They may run off the top of a panel."
    paths = {name: (figures.series(result, name), caption) for name, caption in captions.items()}
    cut = [f"The figures show the first {figures.MOST_PANELS} procedures."]
    return {
        "Trade-offs and status": Section(cut * (len(result.table) > figures.MOST_PANELS), drawn),
        "Through time": Section([], paths),
        "Further tables": Section([], {}, tables),
        "Assumptions": Section(result.notes),
    }


def write_mse(result: Evaluation, out: PathLike = ".") -> list[Path]:
    """Write the result of `mse` as ``out/mse/<stock>-<run>.csv``, ``.json`` and ``.html``.

    Earlier files of the same names are replaced.

    Examples
    --------
    >>> write_mse(mse("posteriors/blacknose-base.nc"), "out")
    """
    folder = ensure_folder(Path(out) / "mse")
    table, record, page = (folder / f"{result.stock}-{result.run}.{end}" for end in ("csv", "json", "html"))
    metrics, caption = result.formatted()["metrics"]
    return [
        write_csv(table, result.flat_table()),
        write_text(record, json.dumps(result.to_dict(), indent=2)),
        write_page(
            page,
            "mse.html",
            title=f"{result.title}, run {result.run}: tests of management procedures",
            warnings=result.warnings,
            metrics=metrics.to_dict("records"),
            shades=_shades(result).to_dict("records"),
            caption=f"{caption} Darker cells are better.",
            sections=_sections(result),
        ),
    ]
