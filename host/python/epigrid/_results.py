from __future__ import annotations

import copy
import io
import json
import os
import shutil
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _frames, _plots, _rasters
from ._native import core
from ._packed import PackedFolder
from ._scenario import Scenario
from ._tables import Columns

if TYPE_CHECKING:
    import pandas
    import xarray
    from matplotlib.axes import Axes


class Result:
    """The results of a run, a sweep, a fit or a search.

    Each table is a dict of arrays named as the CSV columns, so `pandas.DataFrame` takes it. A
    missing value is NaN. `tables` has them all by name. They outlive changes to the folder.
    """

    def __init__(self, native: core.Results) -> None:
        self._source: core.Results | PackedFolder = native
        self._summary_text = native.summary()
        self.summary: dict[str, Any] = json.loads(self._summary_text)
        self.tables = {name: self._read(name) for name in native.table_names()}

    @property
    def _native(self) -> core.Results:
        return self._source.results if isinstance(self._source, PackedFolder) else self._source

    def __getstate__(self) -> dict[str, Any]:
        state = {k: v for k, v in vars(self).items() if k not in ("snapshots", "maps")}
        if not isinstance(self._source, PackedFolder):
            state["_source"] = PackedFolder.of(self.folder, self._summary_text)
        return state

    def __copy__(self) -> Result:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def __deepcopy__(self, memo: dict[int, Any]) -> Result:
        twin = memo[id(self)] = object.__new__(type(self))
        memo[id(self._source)] = self._source  # It never changes.
        vars(twin).update(copy.deepcopy(vars(self), memo))
        return twin

    def _read(self, table: str) -> Columns:
        columns = self._native.table(table)
        schema = core.table_schema(table, list(columns))
        is_whole = {column.name: column.type == "integer" for column in schema.columns}
        if table == "replicates":
            # The scenario's own measures are whole or not by their kind.
            for name, kind in self.summary.get("measures", {}).items():
                is_whole[name] = kind not in ("outcome", "time_on")
        return {
            name: np.asarray(values, np.int64 if is_whole[name] else None)
            for name, values in columns.items()
        }

    def _table(self, name: str) -> Columns:
        if name not in self.tables:
            raise AttributeError(f"these results have no {name}, only {', '.join(self.tables)}")
        return self.tables[name]

    @property
    def replicates(self) -> Columns:
        return self._table("replicates")

    @property
    def series(self) -> Columns:
        return self._table("series")

    @property
    def flows(self) -> Columns:
        """The infections, named transitions and named actions since the recorded time before."""
        return self._table("flows")

    @property
    def groups(self) -> Columns:
        """With `[groups]`, the series of each group."""
        return self._table("groups")

    @property
    def zones(self) -> Columns:
        """With `[zones]`, the flows in each zone."""
        return self._table("zones")

    @property
    def comparison(self) -> Columns:
        return self._table("comparison")

    @property
    def survival(self) -> Columns:
        return self._table("survival")

    @property
    def sweep(self) -> Columns:
        return self._table("sweep")

    @property
    def outbreaks(self) -> Columns:
        """A sweep's medians, bad tails, chances of a major outbreak and shares of time free."""
        return self._table("outbreaks")

    @property
    def sensitivity(self) -> Columns:
        """Of a sweep over a sample or listed points: the partial rank correlations."""
        return self._table("sensitivity")

    @property
    def posterior(self) -> Columns:
        """A fit's draws, all of equal weight."""
        return self._table("posterior")

    @property
    def predictive(self) -> Columns:
        """A fit's data, with the model's bands."""
        return self._table("predictive")

    @property
    def residuals(self) -> Columns:
        """How well a fit predicted each observation from those before it."""
        return self._table("residuals")

    @property
    def forecast(self) -> Columns:
        """Of a run from a fit: what each observed series will report under each policy."""
        return self._table("forecast")

    @property
    def rt(self) -> Columns:
        """The effective reproduction number of a run or a fit, over time."""
        return self._table("rt")

    @property
    def candidates(self) -> Columns:
        """What a search tried, the best first."""
        return self._table("candidates")

    @property
    def best(self) -> Scenario | None:
        """A search's scenario with the best values set, or None if nothing met the limits."""
        self._table("candidates")
        return None if self.summary["best"] is None else Scenario(self._native.best())

    @property
    def folder(self) -> Path:
        """If the run had no `out`, this is written now, and removed when the result is."""
        return self._native.folder()

    @cached_property
    def snapshots(self) -> dict[tuple[str, float], NDArray[np.uint8]]:
        """Replicate 0's lattices, by policy and time."""
        listed = self.summary.get("snapshots", [])
        return {(one["policy"], one["time"]): self._array(one["file"]) for one in listed}

    @cached_property
    def maps(self) -> dict[tuple[str, str], NDArray[np.float64]]:
        """With `run.maps`, each policy's "risk" and "arrival", indexed [y, x]."""
        listed = self.summary.get("maps", [])
        return {(one["policy"], one["map"]): self._array(one["file"]) for one in listed}

    def _array(self, file: str) -> NDArray[Any]:
        native = self._native
        cells: NDArray[Any] = np.load(
            self.folder / file if native.has_folder() else io.BytesIO(native.snapshot(file))
        )
        return cells

    def _geotiff_beside(self, file: str) -> bytes | None:
        """The GeoTIFF of a map or a snapshot, which only a lattice with coordinates has."""
        try:
            return self._native.snapshot(file.removesuffix("npy") + "tif")
        except ValueError:
            return None

    def _map_dataset(self, kind: str) -> xarray.Dataset:
        listed = self.summary.get(kind)
        if not listed:
            raise ValueError(f"these results have no {kind}; set run.{kind} in a run")
        policies = list(dict.fromkeys(one["policy"] for one in listed))
        labels: dict[str, list[Any]] = {"policy": policies}
        if kind == "maps":
            names = dict.fromkeys(one["map"] for one in listed)
            grids = {name: np.array([self.maps[p, name] for p in policies]) for name in names}
        else:
            times = labels["time"] = sorted({one["time"] for one in listed})
            cells = np.array([[self.snapshots[p, time] for time in times] for p in policies])
            compartments = list(dict.fromkeys(self.series["compartment"].tolist()))
            if cells.ndim == 5:
                labels["compartment"] = compartments
            grids = {"count" if cells.ndim == 5 else "compartment": cells}
        found = _rasters.map_dataset(grids, labels, self._geotiff_beside(listed[0]["file"]))
        if "compartment" in grids:
            found["compartment"].attrs.update(_FillValue=255, names=compartments)
        return found

    def to_pandas(self, table: str | None = None) -> pandas.DataFrame:
        """One of `tables`, by default the first, as a data frame. Its dates are pandas' own."""
        return _frames.data_frame(self._named(table)[1])

    def to_xarray(self, table: str | None = None) -> xarray.Dataset:
        """One of `tables`, by default the first, with a dimension for each column that labels rows.

        So `to_xarray("series")["mean"]` is indexed by policy, time and compartment. With no
        `table`, a fit gives its draws by `chain` and `draw`, which is the layout that ArviZ reads.

        "maps" and "snapshots" give those, by policy, `y` and `x`. If the lattice comes from a
        raster, they have its coordinates and its coordinate system, as rioxarray keeps them.
        """
        if table in ("maps", "snapshots"):
            return self._map_dataset(table)
        found = _frames.dataset(*self._named(table), self.summary)
        # The draws are in random order, so they make one chain.
        is_for_arviz = table is None and "posterior" in self.tables and "chain" not in found
        return found.expand_dims(chain=[0]) if is_for_arviz else found

    def _named(self, table: str | None) -> tuple[str, Columns]:
        name = next(iter(self.tables)) if table is None else table
        if name not in self.tables:
            raise ValueError(f"these results have no {name!r}, only {', '.join(self.tables)}")
        return name, self.tables[name]

    def plot(
        self, what: str | None = None, *, x: str | None = None, ax: Axes | None = None
    ) -> Axes:
        """Draws with matplotlib, into `ax` or a new figure, and returns the axes.

        Of a run, `what` is a compartment or a flow, for its curves, or a column of `replicates`,
        for its distribution. Of a sweep or a search it is a metric, drawn against the varied key
        `x`. Of a fit it is a column of the data, or a parameter. "rt" draws the effective
        reproduction number, and a forecast draws a column of the data as it is to come.
        """
        return _plots.plot(self.tables, self.summary, what, x, ax)

    def save_report(self, path: str | os.PathLike[str]) -> Path:
        """Writes the whole report as one HTML file."""
        if not self._native.has_folder():
            target = Path(path, "report.html") if Path(path).is_dir() else Path(path)
            target.write_bytes(self._native.report().encode())
            return target
        written = self._native.write_report()
        return (
            written
            if Path(path).resolve() == written.resolve()
            else Path(shutil.copy(written, path))
        )

    def __str__(self) -> str:
        return self._native.text()

    def __repr__(self) -> str:
        return f"<epigrid.Result {self.summary['title']!r} with {', '.join(self.tables)}>"

    def _repr_html_(self) -> str:
        return self._native.overview()


def read(folder: str | os.PathLike[str]) -> Result:
    """Reads the folder that any study, or a merge, wrote."""
    return Result(core.Results.read(folder))
