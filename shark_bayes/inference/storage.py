"""Posteriors on disk: one netCDF file in the ArviZ layout."""

import os
from pathlib import Path
from typing import Any, TypeAlias

import xarray as xr
from pydantic import ValidationError

from shark_bayes.arguments import within
from shark_bayes.compat import InferenceData, groups_of
from shark_bayes.errors import InputError, refuse
from shark_bayes.files import PathLike, replacing
from shark_bayes.inference.assessment import Assessment

FORMAT, FORMAT_VERSION = "shark-bayes posterior", 1
#: What every function that reads a fit accepts: a file's path, or the result of `fit` or `open_posterior`.
Source: TypeAlias = PathLike | InferenceData | Assessment

_HDF5 = b"\x89HDF\r\n\x1a\n"
_GROUPS = ("posterior", "sample_stats", "constant_data", "observed_data", "convergence")
_REFIT = "Copy it again from its source, or fit again."


def _foreign(name: object, cause: str) -> InputError:
    return refuse(
        name,
        "",
        f"This is not a shark-bayes posterior: {cause}.",
        "Give a file written by `shark-bayes fit`.",
    )


def _checked(groups: dict[str, xr.Dataset], root: dict[Any, Any], name: str) -> Assessment:
    marks = [root, *([groups["posterior"].attrs] if "posterior" in groups else [])]
    marks = [attrs for attrs in marks if attrs.get("format") == FORMAT]
    if not marks:
        raise _foreign(name, "it was made by another program or command")
    if (version := max(int(attrs["format_version"]) for attrs in marks)) > FORMAT_VERSION:
        cause = f"This posterior has the newer format {version}; this release reads up to {FORMAT_VERSION}."
        raise refuse(name, "", cause, "Upgrade shark-bayes.")
    if lost := [group for group in _GROUPS if group not in groups]:
        raise refuse(name, "", f"This posterior is damaged: it has lost {', '.join(lost)}.", _REFIT)
    assessment = Assessment(groups, name)
    try:
        _ = assessment.stock
    except (KeyError, ValidationError) as error:
        raise refuse(name, "", "This posterior is damaged: its stock cannot be read.", _REFIT) from error
    return assessment


def read_assessment(path: PathLike) -> Assessment:
    try:
        with Path(path).open("rb") as file:
            head = file.read(len(_HDF5))
    except OSError as error:
        raise refuse(path, "", f"Cannot read this file ({error.strerror}).", "Check the path.") from error
    if not _HDF5.startswith(head):
        raise _foreign(path, "it is not a netCDF-4 file")
    try:
        # Read whole and closed, so that a later fit can replace the file on any system.
        with xr.open_datatree(path, engine="h5netcdf", phony_dims="access") as tree:
            groups, root = groups_of(tree.load()), dict(tree.attrs)
    except (OSError, KeyError, RuntimeError, ValueError) as error:
        raise refuse(path, "", "This file is truncated or damaged.", _REFIT) from error
    return _checked(groups, root, str(path))


def as_assessment(source: Source) -> Assessment:
    if isinstance(source, Assessment):
        return source
    if isinstance(source, str | os.PathLike):
        return read_assessment(source)
    if not hasattr(source, "groups"):
        raise _foreign("", f"it is a {type(source).__name__}")
    return _checked(groups_of(source), dict(source.attrs), "the posterior")


def open_posterior(path: PathLike) -> InferenceData:
    """Read a stored posterior into memory, as the installed ArviZ's InferenceData or DataTree.

    Raises
    ------
    InputError
        If the file is missing, truncated, not a shark-bayes posterior, or of a newer format.

    Examples
    --------
    >>> open_posterior("posteriors/sharpnose-base.nc").posterior["ssf_ssfmsy"].sel(year=2005).median()
    """
    return read_assessment(path).to_inference_data()


def save_posterior(posterior: Source, path: PathLike, *, thin: int = 1) -> Path:
    """Write a fit to one netCDF file. An existing file is replaced only once the new one is whole.

    With ``thin`` above 1, every so many draws are kept and the file is compressed; the stored
    convergence measures remain those of the whole run.
    """
    thin = within(thin, "thin", 1, 10**6, whole=True)
    assessment = as_assessment(posterior)
    groups = {
        name: group.isel(draw=slice(None, None, thin), missing_dims="ignore").drop_encoding()
        for name, group in assessment.groups.items()
    }
    packed = {"zlib": True, "complevel": 6, "shuffle": True}
    encoding = {
        f"/{name}": {
            key: packed for key, variable in group.data_vars.items() if thin > 1 and variable.size > 1000
        }
        for name, group in groups.items()
    }
    tree = xr.DataTree.from_dict({"/": xr.Dataset(attrs=assessment.attrs), **groups})
    with replacing(path) as scratch:
        tree.to_netcdf(scratch, engine="h5netcdf", encoding=encoding)
    return Path(path)


def posterior_path(folder: PathLike, stem: str) -> Path:
    """Where the commands keep a posterior under an output folder."""
    return Path(folder) / "posteriors" / f"{stem}.nc"
