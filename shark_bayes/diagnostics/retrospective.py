"""What a fit would have said with fewer years or indices."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from shark_bayes.diagnostics.hindcast import mase
from shark_bayes.files import PathLike, write_text
from shark_bayes.inference.assessment import Assessment
from shark_bayes.inference.storage import posterior_path
from shark_bayes.quantities import RATIOS
from shark_bayes.stock.resolved import Stock

_FORMAT_VERSION = 1
_TABLES = ("peels", "hindcasts", "leave_out", "status")
_FILE = "retrospective.json"


def peel_errors(peels: pd.DataFrame, quantity: str) -> pd.Series:
    """The relative difference between each peel's last estimate and the full fit's for that year.

    A year in which the full fit's value is 0 (F in a closure) has no relative difference and is skipped.
    """
    rows = peels[peels["quantity"] == quantity]
    is_full = rows["last_year"] == peels["last_year"].max()
    full = rows[is_full].set_index("year")["median"]
    tips = rows[~is_full & (rows["year"] == rows["last_year"])].set_index("year")["median"]
    return (tips / full[full > 0] - 1).dropna()


def mohn_rho(peels: pd.DataFrame, quantity: str) -> float:
    return float(peel_errors(peels, quantity).mean())


def _plain(table: pd.DataFrame) -> dict[Any, list[Any]]:
    return table.astype(object).where(table.notna(), None).to_dict("list")


@dataclass(frozen=True)
class Retrospective:
    """The result of :func:`retrospective`. Intervals are 90%.

    Attributes
    ----------
    peels
        Columns ``last_year``, ``quantity``, ``year``, ``median``, ``lower``, ``upper``. The largest
        ``last_year`` is the full fit. For a catch-free stock ``ssf`` is SSF/SSF0. F ends with the last known
        catch.
    hindcasts
        Columns ``index``, ``year``, ``observed``, ``predicted``, ``naive``.
    leave_out
        Status, in columns ``without`` (an index), ``quantity``, ``year``, ``median``,
        ``lower``, ``upper``. Where status is a mean over years, ``year`` is the last of them.
    status, msst_share
        The full fit's status, in the same form, and its median MSST as a share of SSF_MSY.
    failures, unconverged
        Fits that gave nothing, and fits that count but did not converge, each with the reason.
    cautions
        Those of the full fit.
    notes
        Which series the peels lost.
    """

    stock: Stock
    peels: pd.DataFrame
    hindcasts: pd.DataFrame
    leave_out: pd.DataFrame
    failures: dict[str, str]
    unconverged: dict[str, str]
    cautions: list[str]
    notes: list[str]
    status: pd.DataFrame = field(default_factory=pd.DataFrame)
    msst_share: float = 1.0

    @property
    def mohn_rho(self) -> dict[str, float]:
        """For ``ssf`` and ``f``, from posterior medians; NaN if no peel gives one."""
        return {name: mohn_rho(self.peels, name) for name in ("ssf", "f")}

    @property
    def mase(self) -> dict[str, float]:
        """By index, for those with a point to predict."""
        return mase(self.hindcasts)

    @property
    def warnings(self) -> list[str]:
        """What went wrong among the fits."""
        texts = [f"The fit '{name}' failed and is left out. {why}" for name, why in self.failures.items()]
        if self.unconverged:
            texts.append(
                "These fits of the retrospective did not converge, so the results that use them are "
                f"unreliable: {', '.join(self.unconverged)}. Try more --draws, or a higher --target-accept."
            )
        return texts

    def to_dict(self) -> dict[str, Any]:
        """Plain values, ready for JSON."""
        rho = {name: None if np.isnan(value) else value for name, value in self.mohn_rho.items()}
        head = {"stock": self.stock.name, "run": self.stock.run, "mohn_rho": rho, "mase": self.mase}
        fields = {name: value for name, value in vars(self).items() if name != "stock"}
        return head | fields | {name: _plain(fields[name]) for name in _TABLES}


def retro_folder(folder: PathLike, stock: Stock) -> Path:
    """Apart from the runs' posteriors, so that a peel is never taken for a run."""
    return posterior_path(folder, stock.file_stem).with_suffix(".retro")


def store_retrospective(result: Retrospective, folder: PathLike) -> Path:
    inputs = {"format_version": _FORMAT_VERSION, "inputs": result.stock.model_dump_json()}
    return write_text(retro_folder(folder, result.stock) / _FILE, json.dumps(result.to_dict() | inputs))


def _last_year(stock: Stock, peels: pd.DataFrame) -> pd.DataFrame:
    """The full fit's status, for releases 0.1 and 0.2, which did not store it apart."""
    full = peels[(peels["last_year"] == stock.last_year) & peels["quantity"].isin(RATIOS)]
    return full[full["year"] == full["quantity"].map(stock.status_year)].drop(columns="last_year")


def stored_retrospective(assessment: Assessment, folder: PathLike) -> Retrospective | None:
    """What `retro` stored under this output folder for exactly this stock and run, if anything."""
    stock = assessment.stock
    try:
        stored = json.loads((retro_folder(folder, stock) / _FILE).read_text(encoding="utf-8"))
        if stored["format_version"] > _FORMAT_VERSION or Stock.model_validate_json(stored["inputs"]) != stock:
            return None
        tables = {name: pd.DataFrame(stored[name]) for name in _TABLES[:-1]}
        tables["status"] = pd.DataFrame(stored.get("status") or _last_year(stock, tables["peels"]))
        for name in ("leave_out", "status"):
            tables[name] = tables[name].astype(dict.fromkeys(("median", "lower", "upper"), float))
        texts = {name: stored[name] for name in ("failures", "unconverged", "cautions", "notes")}
    except (OSError, ValueError, KeyError, TypeError):
        return None
    return Retrospective(stock, **tables, **texts, msst_share=stored.get("msst_share", 1.0))
