"""A quick look at a stored posterior: enough for its status and cautions, and no more.

xarray takes a few tenths of a second to open each file, however little of it is then read.
"""

from pathlib import Path
from typing import Any

import h5py
import numpy as np
import xarray as xr

from shark_bayes.inference.assessment import Assessment
from shark_bayes.inference.storage import FORMAT, FORMAT_VERSION


def _attrs(group: h5py.Group) -> dict[str, Any]:
    return {name: np.asarray(value).item() for name, value in group.attrs.items() if np.size(value) == 1}


def _dataset(group: h5py.Group) -> xr.Dataset:
    """Without the variables by year and series, which are nine tenths of a file."""
    variables = {}
    for name, array in group.items():
        if array.ndim <= 3:
            dims = [name] if array.is_scale else [Path(dim[0].name).name for dim in array.dims]
            variables[name] = dims, array.asstr()[()] if array.dtype.kind == "O" else array[()]
    return xr.Dataset(variables, attrs=_attrs(group))


def skim(path: Path) -> Assessment | None:
    """None if the file is damaged, foreign or of a newer format."""
    try:
        with h5py.File(path, "r") as file:
            marks = _attrs(file["posterior"])
            if marks["format"] != FORMAT or marks["format_version"] > FORMAT_VERSION:
                return None
            groups = {name: _dataset(file[name]) for name in ("posterior", "convergence")}
            groups["constant_data"] = xr.Dataset(attrs=_attrs(file["constant_data"]))
            if "r0_profile" in file:
                groups["r0_profile"] = _dataset(file["r0_profile"])
        skimmed = Assessment(groups, str(path))
        _ = skimmed.values
    except (OSError, KeyError, RuntimeError, ValueError):
        return None
    return skimmed
