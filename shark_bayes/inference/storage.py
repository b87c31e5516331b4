"""Posteriors on disk: one netCDF file in the ArviZ layout."""

import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias

import xarray as xr
from pydantic import ValidationError

from shark_bayes.arguments import within
from shark_bayes.compat import InferenceData, groups_of
from shark_bayes.errors import InputError, refuse
from shark_bayes.files import PathLike
from shark_bayes.inference.assessment import Assessment
from shark_bayes.inference.damage import check_complete, check_plausible
from shark_bayes.inference.earlier import lacks_results
from shark_bayes.inference.netcdf import (
    ROOT,
    DamageError,
    check_heaps,
    read_verified,
    root_attribute,
    write_netcdf,
)
from shark_bayes.inference.precision import as_stored

FORMAT = "shark-bayes posterior"
FORMAT_VERSION = 2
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


def _damaged(name: object, cause: object) -> InputError:
    return refuse(name, "", f"This posterior is damaged: {cause}.", _REFIT)


def _check_version(version: int, name: object) -> None:
    if version > FORMAT_VERSION:
        cause = f"This posterior has the newer format {version}; this release reads up to {FORMAT_VERSION}."
        raise refuse(name, "", cause, "Upgrade shark-bayes.")


def _checked(
    groups: dict[str, xr.Dataset], root: dict[Any, Any], name: str, *checks: Callable[[Assessment], None]
) -> Assessment:
    marks = [root, *([groups["posterior"].attrs] if "posterior" in groups else [])]
    marks = [attrs for attrs in marks if attrs.get("format") == FORMAT]
    if not marks:
        raise _foreign(name, "it was made by another program or command")
    _check_version(max(int(attrs.get("format_version", 0)) for attrs in marks), name)
    if lost := [group for group in _GROUPS if group not in groups]:
        raise _damaged(name, f"it has lost {', '.join(lost)}")
    assessment = Assessment(groups, name)
    try:
        _ = assessment.stock
    except (KeyError, ValidationError) as error:
        raise _damaged(name, "its stock cannot be read") from error
    try:
        for check in checks:
            check(assessment)
    except DamageError as error:
        raise _damaged(name, error) from None
    except (KeyError, ValueError) as error:
        raise _damaged(name, "its variables do not fit its stock") from error
    return assessment


def read_assessment(path: PathLike, *, skim: bool = False) -> Assessment:
    """To ``skim`` is to read enough for status and cautions: not the variables by year and series."""
    try:
        with Path(path).open("rb") as file:
            head = file.read(len(_HDF5))
    except OSError as error:
        raise refuse(path, "", f"Cannot read this file ({error.strerror}).", "Check the path.") from error
    if Path(path).name.endswith(".ensemble.json"):
        cause = "This is an ensemble, and a single posterior is needed here."
        raise refuse(path, "", cause, "Give one of the .nc files that it lists.")
    if not _HDF5.startswith(head):
        raise _foreign(path, "it is not a netCDF-4 file")
    try:
        check_heaps(path)
        if root_attribute(path, "format") == FORMAT:  # a newer format may be checked in other ways
            _check_version(int(root_attribute(path, "format_version")), path)
        # Read whole and closed, so that a later fit can replace the file on any system.
        verified = read_verified(path, 3 if skim else math.inf)
        if skim and verified and lacks_results(verified.get("posterior", xr.Dataset())):
            verified = read_verified(path, math.inf)  # its reference points are checked from each fleet's f
        if verified is None:
            with xr.open_datatree(path, engine="h5netcdf", phony_dims="access") as tree:
                groups = groups_of(tree.load())
                root = dict(tree.attrs)
    except InputError:
        raise
    except DamageError as error:
        raise _damaged(path, error) from None
    except (OSError, KeyError, RuntimeError, ValueError, TypeError, AttributeError) as error:
        raise refuse(path, "", "This file is truncated or damaged.", _REFIT) from error
    if verified is None:
        return _checked(groups, root, str(path), check_complete, check_plausible)
    return _checked(verified, verified.pop(ROOT).attrs, str(path))


def as_assessment(source: Source) -> Assessment:
    if isinstance(source, Assessment):
        return source
    if isinstance(source, str | os.PathLike):
        return read_assessment(source)
    if not hasattr(source, "groups"):
        raise _foreign("", f"it is a {type(source).__name__}")
    return _checked(groups_of(source), dict(source.attrs), "the posterior", check_complete)


def open_posterior(path: PathLike) -> InferenceData:
    """Read a stored posterior into memory, as the installed ArviZ's InferenceData or DataTree.

    Raises
    ------
    InputError
        If the file is missing, damaged, not a shark-bayes posterior, or of a newer format.

    Examples
    --------
    >>> open_posterior("posteriors/sharpnose-base.nc").posterior["ssf_ssfmsy"].sel(year=2005).median()
    """
    return read_assessment(path).to_inference_data()


def save_posterior(posterior: Source, path: PathLike, *, thin: int = 1) -> Path:
    """Write a fit to one netCDF file. An existing file is replaced only once the new one is whole.

    The file is compressed, and what follows from the parameters is rounded (see docs/posteriors.md). With
    ``thin`` above 1, every so many draws are kept; the convergence measures remain those of the whole run.
    """
    thin = within(thin, "thin", 1, 10**6, whole=True)
    assessment = as_assessment(posterior)
    groups = {
        name: as_stored(name, group.isel(draw=slice(None, None, thin), missing_dims="ignore"))
        for name, group in assessment.groups.items()
    }
    return write_netcdf(path, {ROOT: xr.Dataset(attrs=assessment.attrs), **groups})


def posterior_path(folder: PathLike, stem: str) -> Path:
    """Where the commands keep a posterior under an output folder."""
    return Path(folder) / "posteriors" / f"{stem}.nc"
