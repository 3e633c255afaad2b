from __future__ import annotations

import io
import json
import os
import shutil
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._native import core
from ._progress import ProgressLine, is_watched
from ._scenario import Overrides, ScenarioLike, native_of, warn
from ._values import TomlWriter

Columns = dict[str, NDArray[Any]]

_COUNTS = {"replicate", "replicates", "doses", "infections", "peak_infected", "pairs", "unbeaten"}


class Result:
    """The results of a run or a sweep.

    Each table is a dict of arrays named as the CSV columns, so `pandas.DataFrame` takes it. A
    missing value is NaN. `tables` has them all by name. They outlive changes to the folder.
    """

    def __init__(self, native: core.Results) -> None:
        self._native = native
        self.summary: dict[str, Any] = json.loads(native.summary())
        self.tables = {name: self._read(name) for name in native.table_names()}

    def _is_count(self, table: str, column: str) -> bool:
        if table != "replicates":
            return column in _COUNTS
        kind = self.summary.get("measures", {}).get(column)
        if kind is not None:
            return kind not in ("outcome", "time_on")
        return column in _COUNTS or column.startswith("final_")

    def _read(self, table: str) -> Columns:
        return {
            name: np.asarray(values, np.int64 if self._is_count(table, name) else None)
            for name, values in self._native.table(table).items()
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
    """Reads the folder that a run, a sweep or a merge wrote."""
    return Result(core.Results.read(folder))


def hardware(backend: str, threads: int | None, devices: Iterable[int] | None) -> core.Hardware:
    if threads is not None and not 0 < threads < 2**31:
        raise ValueError(f"threads must be at least 1, not {threads}")
    return core.Hardware(backend, threads or 0, ",".join(map(str, devices or [])))


def sweep(
    scenario: ScenarioLike,
    vary: Mapping[str, Iterable[Any]],
    *,
    replicates: int | None = None,
    seed: int | None = None,
    overrides: Overrides | None = None,
    backend: str = "auto",
    threads: int | None = None,
    devices: Iterable[int] | None = None,
    out: str | os.PathLike[str] | None = None,
    force: bool = False,
    resume: bool = False,
    report: bool = False,
    checkpoint_every: float = 60,
    progress: bool | Callable[[float], object] | None = None,
    max_time: float | None = None,
) -> Result:
    """Like `run`, at every combination of values, as in {"parameters.beta": [1, 2, 3]}."""
    if max_time is not None and not max_time > 0:
        raise ValueError(f"max_time must be a number of seconds above 0, not {max_time}")
    shorthands = {"run.replicates": replicates, "run.seed": seed}
    changes = {**(overrides or {}), **{k: v for k, v in shorthands.items() if v is not None}}
    writer = TomlWriter()
    axes = [f"{key}={_listed(writer, key, values)}" for key, values in vary.items()]
    line = ProgressLine()
    if not callable(progress):
        progress = line if (is_watched() if progress is None else progress) else lambda _: None
    try:
        native = core.sweep(
            native_of(scenario, changes).changed([], writer.files),
            axes,
            hardware(backend, threads, devices),
            os.fspath(out or ""),
            force,
            resume,
            report,
            checkpoint_every,
            max_time or 0,
            progress,
        )
    finally:
        line.wipe()
    result = Result(native)
    warn(result.summary["warnings"], depth=3 if vary else 4)
    return result


def _listed(writer: TomlWriter, key: str, values: Iterable[Any]) -> str:
    """A string is taken as it would be after `--vary KEY=`."""
    if isinstance(values, str):
        return values
    texts = [writer.value(key, value) for value in values]
    # Plain words go without quotes, which would otherwise show in the sweep's table.
    return ",".join(
        text[1:-1] if text[1:-1].replace("-", "").isalpha() and text[0] == '"' else text
        for text in texts
    )


def run(
    scenario: ScenarioLike,
    replicates: int | None = None,
    seed: int | None = None,
    *,
    overrides: Overrides | None = None,
    backend: str = "auto",
    threads: int | None = None,
    devices: Iterable[int] | None = None,
    out: str | os.PathLike[str] | None = None,
    force: bool = False,
    resume: bool = False,
    report: bool = False,
    checkpoint_every: float = 60,
    progress: bool | Callable[[float], object] | None = None,
    max_time: float | None = None,
) -> Result:
    """Runs every policy's ensemble. The arguments are the flags of `epigrid run`.

    `scenario` may also be a path or a dict. Progress shows on a terminal and in a notebook, unless
    `progress` says otherwise or is a function of the part that is done. Ctrl-C stops the run, and
    with `out` it can then be resumed. So it can after `max_time` seconds, which raise TimeoutError.
    """
    return sweep(
        scenario,
        {},
        replicates=replicates,
        seed=seed,
        overrides=overrides,
        backend=backend,
        threads=threads,
        devices=devices,
        out=out,
        force=force,
        resume=resume,
        report=report,
        checkpoint_every=checkpoint_every,
        max_time=max_time,
        progress=progress,
    )
