"""Python values as those that TOML has, and arrays as the files that a scenario can name."""

from __future__ import annotations

import datetime
import hashlib
import io
import json
import os
import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import tomli_w

from ._native import core
from ._rasters import geotiff_bytes, is_raster
from ._tables import Rows, Tabular, csv_bytes, is_frame, labelled_rows, timed_rows, without_numpy

if TYPE_CHECKING:
    from typing_extensions import TypeGuard

_GRID_KEYS = re.compile(
    r"lattice\.(map|density|population)|groups\.(map|counts(\..+)?)|initial\..+\.counts"
    r"|age\.contact_file|zones\.map|parameters\.[^.]+\.map|(policy|import)\..*area"
)


def _one_line(value: object) -> str:
    """A plain value as it stands after KEY= in a flag.

    tomli-w would spread a list over lines. This text is also a sweep's label for the value, in its
    tables and its checkpoint, so the layout must stay.
    """
    if isinstance(value, list):
        return f"[{', '.join(map(_one_line, value))}]"
    if isinstance(value, dict):
        pairs = (f"{_one_line(key)} = {_one_line(item)}" for key, item in value.items())
        return f"{{ {', '.join(pairs)} }}"
    return tomli_w.dumps({"key": value}).removeprefix("key = ").removesuffix("\n")


def _is_list_of_grids(value: object) -> TypeGuard[Sequence[object]]:
    if not isinstance(value, (list, tuple)):
        return False
    return all(
        isinstance(one, (str, os.PathLike)) or is_raster(one) or np.ndim(one) == 2 for one in value
    )


class TomlWriter:
    """Collects in `files` the arrays that it meets."""

    def __init__(self) -> None:
        self.files: list[core.File] = []
        self._values: dict[str, object] = {}  # By whole keys, to find those beside a table.

    def document(self, tables: Mapping[str, Any]) -> str:
        return tomli_w.dumps(self._plain_table(tables, ""))

    def overrides(self, values: Mapping[str, Any] | None) -> list[str]:
        self._values.update(values or {})
        return [f"{key}={self.value(key, value)}" for key, value in (values or {}).items()]

    def value(self, key: str, value: object) -> str:
        return _one_line(self._plain(key, value))

    def _plain(self, key: str, value: object) -> object:
        """Made of nothing but strings, numbers, booleans, lists and dicts."""
        value = without_numpy(value)
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        if isinstance(value, (str, bool, float)):
            return value
        if isinstance(value, int):
            # TOML's integers end at 2^63, and seeds go on.
            return int(value) if value < 2**63 else str(value)
        if isinstance(value, datetime.date):
            return value.isoformat()
        if (key.endswith(".table") or key == "fit.data") and value is not None:
            return self._attach_rows(timed_rows(key, value, self._beside(key)))
        if _GRID_KEYS.fullmatch(key) and is_raster(value):
            return self._attach_bytes(geotiff_bytes(key, value), "tif")
        shapes = getattr(value, "__geo_interface__", value)
        if _GRID_KEYS.fullmatch(key) and isinstance(shapes, Mapping) and "type" in shapes:
            return self._attach_bytes(json.dumps(shapes, default=str).encode(), "geojson")
        if is_frame(value) and not _GRID_KEYS.fullmatch(key):
            return self._frame(key, value)
        if isinstance(value, Mapping):
            return self._plain_table(value, key + ".")
        if key == "groups.counts" and isinstance(value, np.ndarray) and value.ndim == 3:
            value = list(value)
        if _GRID_KEYS.fullmatch(key) and _is_list_of_grids(value):
            return [self._plain(key, grid) for grid in value]
        if _GRID_KEYS.fullmatch(key) and value is not None:
            return self._attach(key, np.asanyarray(value))
        if isinstance(value, (list, tuple, range, np.ndarray)):
            return [self._plain(key, element) for element in value]
        raise ValueError(f"{key}: a scenario cannot hold {value!r}")

    def _plain_table(self, table: Mapping[Any, Any], prefix: str) -> dict[str, object]:
        # Every policy has the same keys, so one's must not be taken for the next one's.
        if prefix in ("policy.", "import."):
            self._values.clear()
        self._values.update({f"{prefix}{key}": value for key, value in table.items()})
        return {
            str(key): self._plain(f"{prefix}{key}", value)
            for key, value in table.items()
            if value is not None
        }

    def _beside(self, key: str) -> dict[str, object]:
        """The values of the keys that stand beside a key, or below those."""
        prefix = key.rpartition(".")[0] + "."
        return {
            other.removeprefix(prefix): value
            for other, value in self._values.items()
            if other.startswith(prefix) and value is not None
        }

    def _frame(self, key: str, frame: Tabular) -> object:
        if key == "groups.contacts":
            return self._attach_rows(labelled_rows(frame))
        if key.endswith((".by_group", "groups.shares")) and hasattr(frame, "to_frame"):
            by_name = all(isinstance(label, str) for label in frame.index)
            return self._plain(key, frame.to_dict() if by_name else list(frame))
        if key.startswith("parameters.") or key.endswith(".doses"):
            return self._plain(key, {"table": frame})
        raise ValueError(f"{key}: a scenario cannot hold a {type(frame).__name__} here")

    def _attach(self, key: str, grid: np.ndarray[Any, Any]) -> str:
        if grid.ndim != 2 and not (grid.ndim == 3 and key.startswith("parameters.")):
            raise ValueError(f"{key}: the array must have 2 dimensions, not {grid.ndim}")
        if grid.dtype.kind not in "biuf" or key == "age.contact_file":
            return self._attach_rows(grid.tolist())
        if np.ma.isMaskedArray(grid) or grid.dtype.kind == "f":
            grid = np.ma.filled(grid.astype(np.float64), np.nan)
        binary = io.BytesIO()
        np.save(binary, grid)
        return self._attach_bytes(binary.getvalue(), "npy")

    def _attach_rows(self, rows: Rows) -> str:
        return self._attach_bytes(csv_bytes(rows), "csv")

    def _attach_bytes(self, content: bytes, suffix: str) -> str:
        # Named by content, so that a sweep's rows tell arrays apart and a resumed one knows them.
        name = f"array-{hashlib.sha256(content).hexdigest()[:12]}.{suffix}"
        self.files.append(core.File(name, content))
        return name
