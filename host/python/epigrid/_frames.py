"""Tables of results as pandas and xarray objects."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ._extras import optional
from ._native import core
from ._tables import Columns

if TYPE_CHECKING:
    import pandas
    import xarray


def _with_dates(columns: Columns) -> Columns:
    # A parameter or an outcome may be named "date" too, but holds numbers.
    if "date" in columns and columns["date"].dtype.kind == "U":
        return {**columns, "date": columns["date"].astype("datetime64[s]")}
    return columns


def data_frame(columns: Columns) -> pandas.DataFrame:
    frame: pandas.DataFrame = optional("pandas", "pandas").DataFrame(_with_dates(columns))
    return frame


def _axis(name: str, labels: NDArray[Any]) -> tuple[NDArray[Any], NDArray[np.intp]]:
    """The distinct labels, and each row's place among them. Only times are sorted."""
    distinct, first, places = np.unique(labels, return_index=True, return_inverse=True)
    if name == "time":
        return distinct, places
    order = np.argsort(first)
    return distinct[order], np.argsort(order)[places]


def _spread(values: NDArray[Any], places: tuple[NDArray[np.intp], ...]) -> NDArray[Any]:
    shape = [place.max(initial=-1) + 1 for place in places]
    is_full = np.prod(shape) == len(values)
    grid = np.empty(shape, values.dtype) if is_full else np.full(shape, np.nan)
    grid[places] = values
    return grid


def _held(steps: NDArray[np.float64]) -> NDArray[np.float64]:
    """A policy's survival has rows only where it changes, and keeps its value until the next."""
    known = np.where(np.isnan(steps), 0, np.arange(steps.shape[1]))
    return np.take_along_axis(steps, np.maximum.accumulate(known, axis=1), axis=1)


def dataset(table: str, columns: Columns, summary: dict[str, Any]) -> xarray.Dataset:
    columns = dict(_with_dates(columns))
    schema = core.table_schema(table, list(columns))
    labels = [column.name for column in schema.columns if column.is_index]
    along: dict[str, str] = {"date": "time"} if "time" in labels and "date" in columns else {}
    if summary.get("points_are_listed") and labels == [*summary["vary"], "policy"]:
        policies = np.unique(columns["policy"]).size
        columns["point"] = np.arange(len(columns["policy"])) // policies
        labels, along = ["point", "policy"], dict.fromkeys(summary["vary"], "point")
    if not labels:
        labels = [schema.row_name]
        while labels[0] in columns:
            labels[0] += "_"
        columns[labels[0]] = np.arange(len(next(iter(columns.values()))))
    axes = {name: _axis(name, columns.pop(name)) for name in labels}
    coordinates: dict[str, Any] = {name: distinct for name, (distinct, _) in axes.items()}
    for name, dimension in along.items():
        first = np.unique(axes[dimension][1], return_index=True)[1]
        coordinates[name] = (dimension, columns.pop(name)[first])
    places = tuple(place for _, place in axes.values())
    grids = {name: _spread(values, places) for name, values in columns.items()}
    if table == "survival":
        grids = {name: _held(grid) for name, grid in grids.items()}
    found: xarray.Dataset = optional("xarray", "xarray").Dataset(
        {name: (labels, grid) for name, grid in grids.items()},
        coordinates,
        {key: summary[key] for key in ("title", "time_unit") if summary.get(key)},
    )
    return found
