"""Index tables as text, for the console and the page."""

import pandas as pd

_FORMATS = {
    **dict.fromkeys(("frequency", "scaled", "cv", "lcl", "ucl", "sigma", "deviance_per_df"), ".3f"),
    **dict.fromkeys(("chi_square", "f_value", "pct_diff", "pct_gain", "deviance"), ".2f"),
    **dict.fromkeys(("aic", "bic", "elpd_loo", "elpd_diff", "se_diff"), ".1f"),
    **dict.fromkeys(("nominal", "index", "dispersion"), "#.4g"),
}
_HEADINGS = {
    "aic": "AIC",
    "bic": "BIC",
    "chi_square": "chi-square",
    "deviance_per_df": "deviance / df",
    "f_value": "F",
    "high_k": "sets with high k",
    "pct_diff": "% below null",
    "pct_gain": "% gain",
    "residual_df": "residual df",
}


def _cell(column: str, value: object) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, bool):
        return "yes" if value else ""
    if column == "p" and isinstance(value, float):
        return "<0.0001" if value < 1e-4 else f"{value:.4f}"
    return format(value, _FORMATS.get(column, ""))


def formatted(table: pd.DataFrame) -> pd.DataFrame:
    cells = {name: [_cell(name, value) for value in table[name].tolist()] for name in table}
    return pd.DataFrame(cells).rename(columns=_HEADINGS)
