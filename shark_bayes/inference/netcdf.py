"""Compressed netCDF-4 files that carry their own checksums.

Every netCDF library verifies the Fletcher-32 checksums of the large arrays. Those cannot cover text, scalars,
attributes or a lost variable, so a manifest lists every variable with its CRC-32.
"""

import io
import json
import math
import mmap
import struct
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import h5netcdf
import h5py
import numpy as np
import xarray as xr

from shark_bayes.errors import refuse
from shark_bayes.files import PathLike, write_bytes
from shark_bayes.version import __version__

ROOT = "/"
#: Every netCDF writer signs `_NCProperties` anew, whereas a program that edits a copy keeps its manifest.
_WRITER = "shark-bayes="
_DIMENSION_SCALES = ("CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST")
_PLUMBING = {*_DIMENSION_SCALES, "_Netcdf4Dimid", "_Netcdf4Coordinates", "_NCProperties", "manifest"}
_SMALL_BYTES = 16_000
_FILTERS = {"zlib": True, "complevel": 1, "shuffle": True, "fletcher32": True}
#: A global heap's signature, and the number and size that head each entry. Entry 0 is the free space.
_HEAP = b"GCOL\x01\0\0\0"
_ENTRY = struct.Struct("<H6xQ")


class DamageError(ValueError):
    """What is wrong with a file, as the end of a sentence."""


def _checksum(values: np.ndarray) -> int:
    if values.dtype.kind in "OU":
        return zlib.crc32(json.dumps(values.tolist()).encode())
    return zlib.crc32(
        np.ascontiguousarray(values, values.dtype.newbyteorder("<")).reshape(-1).view("u1").data
    )


def _attrs_checksum(attrs: Mapping[str, Any]) -> int:
    plain = {name: np.ravel(value).tolist() for name, value in attrs.items()}
    return zlib.crc32(json.dumps(plain, sort_keys=True).encode())


def _attrs(node: h5py.HLObject) -> dict[str, Any]:
    return {name: node.attrs[name] for name in node.attrs if name not in _PLUMBING}


def _values(array: h5py.Dataset) -> np.ndarray:
    return array.asstr()[...].astype(str) if array.dtype.kind == "O" else array[...]


def _storable(value: Any) -> np.ndarray:
    """netCDF has neither booleans nor fixed-width text."""
    array = np.asarray(value)
    if array.dtype.kind in "OSU":
        return array.astype(str).astype(h5py.string_dtype())
    return array.astype("i1") if array.dtype.kind == "b" else array


def _encoding(variable: xr.Variable) -> dict[str, Any]:
    if variable.dtype.kind not in "fi" or variable.nbytes < _SMALL_BYTES:
        return {"_FillValue": None}
    # A chunk of a table by year and series holds one series, which compresses better.
    chunk = (*variable.shape[:-1], 1) if variable.ndim > 3 else variable.shape
    return {"_FillValue": None, "chunksizes": chunk, **_FILTERS}


def _seal(group: h5py.Group, dataset: xr.Dataset) -> dict[str, Any]:
    """Add the attributes, whose scalars h5netcdf would store as arrays, and return the manifest's entry."""
    group.attrs.update(
        {key: _storable(value) for key, value in dataset.attrs.items() if key not in _PLUMBING}
    )
    variables = {}
    for name, variable in dataset.variables.items():
        group[name].attrs.update({key: _storable(value) for key, value in variable.attrs.items()})
        stored = variable.values if variable.dtype.kind == "f" else _values(group[name])
        variables[name] = {"dims": variable.dims, "crc32": _checksum(stored)}
    attrs = _attrs(group)
    return {"variables": variables, "attributes": _attrs_checksum(attrs), "attribute_names": list(attrs)}


def write_netcdf(path: PathLike, groups: Mapping[str, xr.Dataset]) -> Path:
    """Write datasets by group name, ``ROOT`` among them."""
    image = io.BytesIO()  # HDF5 crashes the process when a disk fills under it
    with h5netcdf.File(image, "w", libver=("v108", "v108")) as file:
        for name, dataset in groups.items():
            if slashed := [str(key) for key in (*dataset.variables, *dataset.dims) if "/" in str(key)]:
                raise refuse("", slashed[0], "A netCDF file cannot hold a name with a slash.", "Rename it.")
            bare = dataset.copy()  # shallow, whereas drop_attrs() and drop_encoding() copy the draws
            bare.attrs = {}
            for variable in bare.variables.values():
                variable.attrs = {}
                variable.encoding = _encoding(variable)
            # Not to_netcdf(), which spends a second on importing Dask wherever that is installed.
            bare.dump_to_store(xr.backends.H5NetCDFStore(file, group=name, mode="w", lock=False))
    with h5py.File(image, "r+") as file:
        manifest = {name: _seal(file[name], dataset) for name, dataset in groups.items()}
        file.attrs["manifest"] = np.bytes_(json.dumps(manifest))
        file.attrs["_NCProperties"] = np.bytes_(f"version=2,{_WRITER}{__version__}")
    # Not getbuffer(): Python 3.12.1 crashes when it collects a view that an error has kept alive.
    return write_bytes(path, image.getvalue())


def check_heaps(path: PathLike) -> None:
    """HDF5 keeps text in heaps that have no checksum, and loops for ever on one with zeroed entries."""
    with Path(path).open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as image:
        at = 0
        while 0 <= (start := image.find(_HEAP, at)) <= len(image) - _ENTRY.size:
            at = start + _ENTRY.size
            end = min(start + _ENTRY.unpack_from(image, start)[1], len(image))
            while at + _ENTRY.size <= end:
                number, size = _ENTRY.unpack_from(image, at)
                if number == size == 0:
                    raise DamageError("some of its text has been replaced by zeros")
                at += _ENTRY.size + 8 * math.ceil(size / 8) if number else size
            at = start + _ENTRY.size


def root_attribute(path: PathLike, name: str) -> Any:
    with h5py.File(path, "r") as file:
        return np.ravel(file.attrs.get(name))[0]


def _read_group(file: h5py.File, name: str, entry: dict[str, Any], most_dims: float) -> xr.Dataset:
    if name not in file:
        raise DamageError(f"it has lost {name}")
    group = file[name]
    variables = {}
    for key, listed in entry["variables"].items():
        if key not in group:
            raise DamageError(f"it has lost {name}/{key}")
        if len(listed["dims"]) <= most_dims:
            array = group[key]
            values = _values(array)
            if _checksum(values) != listed["crc32"]:
                raise DamageError(f"{name}/{key} is not as it was written")
            variables[key] = xr.Variable(listed["dims"], values, _attrs(array))
    attrs = _attrs(group)
    if _attrs_checksum({key: attrs.get(key) for key in entry["attribute_names"]}) != entry["attributes"]:
        raise DamageError(f"the attributes of {name} are not as they were written")
    return xr.decode_cf(xr.Dataset(variables, attrs=attrs), decode_timedelta=False).load()


def read_verified(path: PathLike, most_dims: float = math.inf) -> dict[str, xr.Dataset] | None:
    """What :func:`write_netcdf` wrote, but for variables of more than so many dimensions.

    None if the file has no checksums to go by, or has since had variables or groups added.
    """
    with h5py.File(path, "r") as file:
        if _WRITER not in str(file.attrs.get("_NCProperties")):
            return None
        manifest = json.loads(file.attrs["manifest"])
        groups = {name: _read_group(file, name, entry, most_dims) for name, entry in manifest.items()}
        for name, entry in manifest.items():
            if set(file[name]) - {*entry["variables"], *groups[name].dims, *manifest}:
                return None
    return groups
