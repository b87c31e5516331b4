"""What the reported quantities are called, and how their values are written."""

import math

LABELS = {
    "ssf_ssfmsy": "SSF/SSF_MSY",
    "f_fmsy": "F/F_MSY",
    "ssf_ssf0": "SSF/SSF0",
    "b_b0": "B/B0",
    "n_nmsy": "N/N_MSY",
    "ssf": "SSF",
    "f": "F",
    "n_total": "N",
    "msy": "MSY",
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
    return "<0.01" if value < 0.005 else ">0.99" if value >= 0.995 else f"{value:.2f}"
