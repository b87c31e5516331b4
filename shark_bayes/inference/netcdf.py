"""Compressed netCDF-4 files that carry their own checksums.

They are written through h5py, since xarray takes a second over a posterior's hundred variables and
compresses on one core. Any netCDF library reads them.
"""

import io
import itertools
import json
import math
import mmap
import struct
import zlib
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeAlias

import h5py
import numpy as np
import xarray as xr
from xarray import conventions

from shark_bayes.errors import refuse
from shark_bayes.files import PathLike, write_bytes
from shark_bayes.version import __version__

ROOT = "/"
#: The values to store, from a group's name and a variable's. One is rounded at a time, to spare memory.
Rounding: TypeAlias = Callable[[str, str, xr.Variable], np.ndarray]
#: Every netCDF writer signs `_NCProperties` anew, whereas a program that edits a copy keeps its manifest.
_WRITER = "shark-bayes="
_UNLABELLED = "This is a netCDF dimension but not a netCDF variable."
_PLUMBING = {
    "CLASS",
    "NAME",
    "DIMENSION_LIST",
    "REFERENCE_LIST",
    "_Netcdf4Dimid",
    "_NCProperties",
    "manifest",
}
_SMALL_BYTES, _CHUNK_BYTES = 16_000, 4_000_000
#: A global heap's signature, and the number and size that head each entry. Entry 0 is the free space.
_HEAP, _ENTRY = b"GCOL\x01\0\0\0", struct.Struct("<H6xQ")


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


def _storable(values: Any) -> np.ndarray:
    """netCDF has neither booleans nor fixed-width text."""
    array = np.asarray(values)
    if array.dtype.kind in "OSU":
        return array.astype(str).astype(h5py.string_dtype())
    return array.astype("i1") if array.dtype.kind == "b" else array


def _chunk_shape(values: np.ndarray) -> tuple[int, ...]:
    """A chunk of a table by year and series holds one series, whose leading bytes repeat."""
    shape = [*values.shape[:-1], 1] if values.ndim > 3 else list(values.shape)
    while math.prod(shape) * values.itemsize > _CHUNK_BYTES:
        shape[shape.index(max(shape))] = (max(shape) + 1) // 2
    return tuple(shape)


def _deflated(values: np.ndarray, corner: tuple[int, ...], shape: tuple[int, ...]) -> bytes:
    """One chunk, as HDF5's shuffle and deflate filters would leave it."""
    part = values[tuple(slice(first, first + size) for first, size in zip(corner, shape, strict=True))]
    chunk = np.zeros(shape, values.dtype)
    chunk[tuple(map(slice, part.shape))] = part
    # Draws hold no long repeats but runs, and looking only for those takes half the time.
    packer = zlib.compressobj(1, strategy=zlib.Z_RLE)
    return packer.compress(chunk.view("u1").reshape(-1, chunk.itemsize).T.copy().data) + packer.flush()


def _write_array(group: h5py.Group, name: str, values: np.ndarray, pool: ThreadPoolExecutor) -> None:
    if values.nbytes < _SMALL_BYTES or values.dtype.kind == "O":
        group.create_dataset(name, data=values)
        return
    shape = _chunk_shape(values)
    array = group.create_dataset(name, values.shape, values.dtype, chunks=shape, shuffle=True, compression=1)
    corners = list(itertools.product(*map(range, [0] * values.ndim, values.shape, shape)))
    for corner, packed in zip(
        corners, pool.map(lambda at: _deflated(values, at, shape), corners), strict=True
    ):
        array.id.write_direct_chunk(corner, packed)


def _write_group(
    group: h5py.Group, dataset: xr.Dataset, pool: ThreadPoolExecutor, as_stored: Rounding | None
) -> dict[str, Any]:
    """Returns the group's entry in the manifest."""
    variables, attrs = conventions.cf_encoder(
        *conventions.encode_dataset_coordinates(dataset.drop_encoding())
    )
    if slashed := [name for name in (*variables, *dataset.dims) if "/" in str(name)]:
        raise refuse("", str(slashed[0]), "A netCDF file cannot hold a name with a slash.", "Rename it.")
    listed = {}
    for name, variable in variables.items():
        values = _storable(as_stored(group.name[1:], name, variable) if as_stored else variable.values)
        _write_array(group, name, values, pool)
        own = {key: _storable(value) for key, value in variable.attrs.items() if key != "_FillValue"}
        group[name].attrs.update(own)
        listed[name] = {"dims": variable.dims, "crc32": _checksum(values)}
    for dim, size in dataset.sizes.items():
        if dim in variables:
            group[dim].make_scale(dim)
        else:
            group.create_dataset(dim, (size,), "f4").make_scale(f"{_UNLABELLED}{size:10}")
    scales = {dim: group[dim].id for dim in dataset.sizes}
    for name in variables.keys() - scales.keys():
        for axis, dim in enumerate(variables[name].dims):
            h5py.h5ds.attach_scale(group[name].id, scales[dim], axis)
    attrs = {key: _storable(value) for key, value in attrs.items() if key not in _PLUMBING}
    group.attrs.update(attrs)
    return {"variables": listed, "attributes": _attrs_checksum(attrs), "attribute_names": list(attrs)}


def write_netcdf(path: PathLike, groups: Mapping[str, xr.Dataset], as_stored: Rounding | None = None) -> Path:
    """Write datasets by group name, ``ROOT`` among them."""
    # Built in memory, because HDF5 crashes the process when a disk fills under it.
    image = io.BytesIO()
    with (
        ThreadPoolExecutor(2) as pool,
        h5py.File(image, "w", libver=("v108", "v108"), track_order=True) as file,
    ):
        manifest = {
            name: _write_group(
                file if name == ROOT else file.create_group(name, track_order=True), data, pool, as_stored
            )
            for name, data in groups.items()
        }
        file.attrs["manifest"] = np.bytes_(json.dumps(manifest))
        signature = f"version=2,{_WRITER}{__version__},hdf5={h5py.version.hdf5_version}"
        file.attrs["_NCProperties"] = np.bytes_(signature)
    # Not getbuffer(): Python 3.12.1 crashes when it collects a view that an error has kept alive.
    return write_bytes(path, image.getvalue())


def check_heaps(path: PathLike) -> None:
    """HDF5 keeps text in heaps that have no checksum, and loops for ever on one with zeroed entries."""
    with Path(path).open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as image:
        at = 0
        while 0 <= (start := image.find(_HEAP, at)) <= len(image) - _ENTRY.size:
            at, end = start + _ENTRY.size, min(start + _ENTRY.unpack_from(image, start)[1], len(image))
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
    group, variables = file[name], {}
    for key, listed in entry["variables"].items():
        if key not in group:
            raise DamageError(f"it has lost {name}/{key}")
        if len(listed["dims"]) <= most_dims:
            array = group[key]
            values = array.asstr()[...].astype(str) if array.dtype.kind == "O" else array[...]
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
