"""Grids with coordinates: rasterio's and rioxarray's going in, and xarray's coming out."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ._extras import optional

if TYPE_CHECKING:
    import xarray

Raster = Any  # rasterio and rioxarray are optional, so their types cannot be named.


def _is_dataset(value: object) -> bool:
    return all(hasattr(value, name) for name in ("read", "transform", "crs"))


def is_raster(value: object) -> bool:
    """Whether it is an open rasterio dataset, or an xarray DataArray with a CF grid mapping."""
    coordinates = getattr(value, "coords", None) if hasattr(value, "dims") else None
    return _is_dataset(value) or any(
        {"crs_wkt", "spatial_ref", "GeoTransform"} & one.attrs.keys()
        for one in (coordinates or {}).values()
    )


def _bands_of_dataset(key: str, dataset: Raster) -> np.ma.MaskedArray[Any, Any]:
    if dataset.closed:
        raise ValueError(f"{key}: the raster is closed; pass it while it is open, or pass its path")
    scales, offsets = (np.reshape(one, (-1, 1, 1)) for one in (dataset.scales, dataset.offsets))
    bands: np.ma.MaskedArray[Any, Any] = dataset.read(masked=True) * scales + offsets
    return bands


def _bands_of_array(key: str, array: Raster) -> np.ma.MaskedArray[Any, Any]:
    axes = array.rio.y_dim, array.rio.x_dim
    for axis in axes:
        steps = np.diff(array[axis])
        # Coordinates in single precision are uneven by some hundredths of a pixel.
        if not np.allclose(steps, steps[:1], rtol=0.1, atol=0):
            raise ValueError(f"{key}: the raster's {axis} is not evenly spaced; resample it")
    values = array.transpose(..., *axes).values
    if np.count_nonzero(np.array(values.shape[:-2]) > 1) > 1:
        raise ValueError(f"{key}: the raster has the dimensions {array.dims}; select its bands")
    values = values.reshape(-1, *values.shape[-2:])
    # Once xarray has applied a file's no-data value, scale and offset, they are not in `attrs`.
    attributes = array.attrs
    scales = attributes.get("scales", attributes.get("scale_factor", 1))
    offsets = attributes.get("offsets", attributes.get("add_offset", 0))
    known = np.ma.masked_where(values == array.rio.nodata, values.astype(np.float64))
    bands: np.ma.MaskedArray[Any, Any] = known * np.reshape(scales, (-1, 1, 1)) + np.reshape(
        offsets, (-1, 1, 1)
    )
    return bands


def geotiff_bytes(key: str, raster: Raster) -> bytes:
    """The raster's values as a GeoTIFF, with its coordinates, and with NaN for no data."""
    if _is_dataset(raster):
        bands, transform, crs = _bands_of_dataset(key, raster), raster.transform, raster.crs
    else:
        rioxarray = optional("rioxarray", "geo")
        if hasattr(raster, "data_vars"):
            raise ValueError(f"{key}: choose one of the dataset's variables, {list(raster)}")
        if {"lon", "lat"} <= set(raster.dims):  # NetCDF's usual names, which rioxarray lacks.
            raster = raster.rename(lon="x", lat="y")
        try:
            bands = _bands_of_array(key, raster)
            transform, crs = raster.rio.transform(recalc=True), raster.rio.crs
        except rioxarray.exceptions.RioXarrayError as error:
            raise ValueError(f"{key}: {error}") from error
    layout = dict(zip(("count", "height", "width"), bands.shape), crs=crs, transform=transform)
    with optional("rasterio", "geo").MemoryFile() as file:
        with file.open(driver="GTiff", dtype="float64", nodata=np.nan, **layout) as tiff:
            tiff.write(bands.filled(np.nan))
        content: bytes = file.read()
    return content


def _placed(maps: xarray.Dataset, geotiff: bytes) -> xarray.Dataset:
    optional("rioxarray", "geo")  # The import gives datasets their `rio`.
    with optional("rasterio", "geo").MemoryFile(geotiff) as file, file.open() as tiff:
        transform, crs = tiff.transform, tiff.crs
    column, row = maps["x"] + 0.5, maps["y"] + 0.5
    x, y = transform.c + transform.a * column, transform.f + transform.e * row
    if transform.b == transform.d == 0:
        maps = maps.assign_coords(x=x.values, y=y.values)
    else:
        # The rows of a rotated raster have no one y, so each cell gets its own coordinates.
        centres = {"xc": (x + transform.b * row).T, "yc": y + transform.d * column}
        maps = maps.assign_coords(centres).drop_vars(["x", "y"])
    maps = maps.rio.write_transform(transform)
    placed: xarray.Dataset = maps.rio.write_crs(crs).rio.write_coordinate_system() if crs else maps
    return placed


def map_dataset(
    grids: dict[str, NDArray[Any]], labels: dict[str, list[Any]], geotiff: bytes | None
) -> xarray.Dataset:
    """Arrays that are indexed by `labels` and then [y, x], placed where a GeoTIFF of them lies."""
    maps: xarray.Dataset = optional("xarray", "xarray").Dataset(
        {name: ([*labels, "y", "x"], grid) for name, grid in grids.items()}, labels
    )
    maps = maps.assign_coords({axis: np.arange(maps.sizes[axis]) for axis in "xy"})
    return maps if geotiff is None else _placed(maps, geotiff)
