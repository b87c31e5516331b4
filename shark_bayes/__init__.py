"""Bayesian stock assessment for sharks and other long-lived fish.

The names in ``__all__`` are the public interface; the submodules are not. Each name is imported on
first use, so that reading a stock or printing help never waits for PyMC.
"""

import warnings
from importlib import import_module
from typing import Any

from shark_bayes.version import __version__

# ArviZ 0.23 announces its successor on import, which is no news to anyone assessing a stock.
warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)

_HOMES = {
    "InputError": "errors",
    "Stock": "stock.resolved",
    "bundled_stocks": "readers.load",
    "list_runs": "readers.load",
    "load_stock": "readers.load",
    "check_stock": "readers.description",
    "init_stock": "readers.new_stock",
    "stock_schema": "readers.schema",
    "ImportedStock": "importers.draft",
    "import_jabba": "importers.jabba",
    "import_ss3": "importers.ss3.conversion",
    "build_model": "model.build",
    "Observations": "model.observations.base",
    "fit": "inference.fitting",
    "open_posterior": "inference.storage",
    "save_posterior": "inference.storage",
    "Summary": "diagnostics.status",
    "summary": "diagnostics.status",
    "EnsembleSummary": "diagnostics.ensemble_status",
    "at_age": "diagnostics.on_request",
    "dynamic_ssf0": "diagnostics.on_request",
    "per_recruit": "diagnostics.on_request",
    "Projection": "advice.projection",
    "Rebuilding": "advice.rebuilding",
    "Scenario": "advice.scenarios",
    "project": "advice.projection",
    "rebuild": "advice.rebuilding",
    "split_catch": "advice.shares",
    "write_advice": "reporting.pages.advice",
    "Evaluation": "closed_loop.results",
    "Procedure": "closed_loop.procedures",
    "mse": "closed_loop.evaluation",
    "write_mse": "reporting.pages.mse",
    "Checklist": "diagnostics.checklist",
    "checklist": "diagnostics.checklist",
    "PriorInfluence": "diagnostics.prior_influence",
    "prior_influence": "diagnostics.prior_influence",
    "PriorCheck": "diagnostics.prior_check",
    "prior_check": "diagnostics.prior_check",
    "StockReview": "studies.review",
    "review": "reporting.pages.review",
    "residuals": "diagnostics.residuals",
    "plot": "reporting.pages.fit",
    "report": "reporting.pages.fit",
    "Comparison": "studies.comparison",
    "compare": "studies.comparison",
    "sensitivity": "studies.sensitivity",
    "write_comparison": "reporting.pages.comparison",
    "Bridge": "studies.bridge",
    "bridge": "studies.bridge",
    "write_bridge": "reporting.pages.bridge",
    "Retrospective": "diagnostics.retrospective",
    "retrospective": "studies.retrospective",
    "write_retrospective": "reporting.pages.retro",
    "Calibration": "studies.calibration",
    "Simulation": "studies.calibration",
    "calibrate": "studies.calibration",
    "simulate": "studies.calibration",
    "CombinedIndex": "indices.results",
    "StandardizedIndex": "indices.results",
    "combine": "indices.hierarchical",
    "standardize": "indices.standardization",
    "write_index": "reporting.pages.index",
}

__all__ = ["__version__", *sorted(_HOMES)]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'shark_bayes' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"shark_bayes.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return __all__
