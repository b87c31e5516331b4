"""What the reported quantities are called, and how their values, and lists and lines of text, are written."""

import math
import textwrap
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

LABELS = {
    "ssf_ssfmsy": "SSF/SSF_MSY",
    "ssf_msst": "SSF/MSST",
    "msst": "MSST",
    "f_fmsy": "F/F_MSY",
    "ssf_ssf0": "SSF/SSF0",
    "dynamic_ssf0": "Dynamic SSF0",
    "ssf_dynamic_ssf0": "SSF / dynamic SSF0",
    "b_b0": "B/B0",
    "n_nmsy": "N/N_MSY",
    "ssf": "SSF",
    "f": "F",
    "n_total": "N",
    "n_mature": "Mature fish",
    "biomass": "B",
    "recruits": "Recruits",
    "n_n0": "N/N0",
    "n0": "N0",
    "b0": "B0",
    "b_msy": "B_MSY",
    "f_half_ssfmsy": "F at half of SSF_MSY",
    "f_crash": "F_crash",
    "msy": "MSY",
    "msy_discards": "Dead discards at MSY",
    "f_msy": "F_MSY",
    "spr_msy": "SPR_MSY",
    "ssf_msy": "SSF_MSY",
    "n_msy": "N_MSY",
    "r0": "R0",
    "pup_survival": "Pup survival",
    "alpha": "Alpha",
    "steepness": "Steepness",
    "m_level": "M",
    "f_hist": "Historic F",
    "cv": "Overall CV",
}
#: The axes of a phase plot.
RATIOS = ("ssf_ssfmsy", "f_fmsy")
#: The quantiles of a median with its 90% interval.
QUANTILES = (0.5, 0.05, 0.95)
#: Stands for a figure that needs a reference point which does not exist.
NOT_DEFINED = "not defined"
#: The attribute of a table in which :func:`with_unrounded` keeps its numbers.
UNROUNDED = "unrounded"


def unit_name(unit: str) -> str:
    return {"numbers": "fish", "thousands": "thousand fish"}.get(unit, unit)


def number(value: float | None) -> str:
    """Three significant figures; nothing for a missing value."""
    if value is None or math.isnan(value):
        return ""
    rounded = float(f"{value:.3g}")
    if 1000 <= abs(rounded) < 1e9:
        return f"{rounded:,.0f}"
    return f"{rounded:#.3g}".removesuffix(".") if rounded else "0"


def probability(value: float) -> str:
    """A sample of draws never shows that something is certain."""
    if math.isnan(value):
        return NOT_DEFINED
    return "<0.01" if value < 0.005 else ">0.99" if value >= 0.995 else f"{value:.2f}"


def percent(share: float) -> str:
    """A share that is not exactly none or all is never rounded to 0% or 100%."""
    if 0 < share < 0.001:
        return "under 0.1%"
    if 0.999 < share < 1:
        return "over 99.9%"
    return f"{share:.0%}" if 0.1 <= share <= 0.99 or share in (0, 1) else f"{share:.1%}"


def listing(names: Iterable[object], most: int = 8) -> str:
    """Names for a message, cut short when there are many."""
    every = [str(name) for name in names]
    return ", ".join(every[:most]) + (f" and {len(every) - most} more" if len(every) > most else "")


def plain_rows(table: "pd.DataFrame") -> dict[Any, Any]:
    """By row, values that are ready for JSON: None where one is missing."""
    return table.astype(object).where(table.notna(), None).to_dict("index")


def wrapped(lines: Iterable[str], first: str = "", rest: str = "  ") -> str:
    """Lines of prose for a terminal, with the indents of their first row and the rest."""
    return "\n".join(textwrap.fill(line, 100, initial_indent=first, subsequent_indent=rest) for line in lines)


def with_unrounded(text: "pd.DataFrame", columns: Mapping[str, Iterable[float]]) -> "pd.DataFrame":
    """A table of text that keeps the numbers behind these columns, for its export."""
    text.attrs[UNROUNDED] = {name: dict(zip(text.index, own, strict=True)) for name, own in columns.items()}
    return text
