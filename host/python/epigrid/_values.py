"""Python values as TOML, and arrays as the files that a scenario can name."""

from __future__ import annotations

import datetime
import hashlib
import io
import json
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from ._native import core
from ._tables import Rows, Tabular, csv_bytes, is_frame, labelled_rows, timed_rows, without_numpy

_FILE_KEYS = ("lattice.map", "lattice.density", "groups.map", "age.contact_file")


class TomlWriter:
    """Collects in `files` the arrays that it meets."""

    def __init__(self) -> None:
        self.files: list[core.File] = []

    def document(self, tables: Mapping[str, Any]) -> str:
        return "\n".join(self._entries(tables, ""))

    def overrides(self, values: Mapping[str, Any] | None) -> list[str]:
        return [f"{key}={self.value(key, value)}" for key, value in (values or {}).items()]

    def value(self, key: str, value: object) -> str:
        value = without_numpy(value)
        if isinstance(value, os.PathLike):
            value = os.fspath(value)
        if isinstance(value, str):
            # JSON's escapes are TOML's, but TOML also forbids a bare DEL.
            return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
        if isinstance(value, (bool, float)):
            return str(value).lower()
        if isinstance(value, int):
            # TOML's integers end at 2^63, and seeds go on.
            return str(value) if value < 2**63 else f'"{value}"'
        if isinstance(value, datetime.date):
            return self.value(key, value.isoformat())
        if (key.endswith(".table") or key == "fit.data") and value is not None:
            return self.value(key, self._attach_rows(timed_rows(key, value)))
        if is_frame(value) and key not in _FILE_KEYS:
            return self._frame(key, value)
        if isinstance(value, Mapping):
            return "{ " + ", ".join(self._entries(value, key + ".")) + " }"
        if key in _FILE_KEYS and value is not None:
            return self.value(key, self._attach(key, np.asanyarray(value)))
        if isinstance(value, (list, tuple, range, np.ndarray)):
            return "[" + ", ".join(self.value(key, element) for element in value) + "]"
        raise ValueError(f"{key}: a scenario cannot hold {value!r}")

    def _entries(self, table: Mapping[Any, Any], prefix: str) -> list[str]:
        return [
            f"{self.value('', str(key))} = {self.value(f'{prefix}{key}', value)}"
            for key, value in table.items()
            if value is not None
        ]

    def _frame(self, key: str, frame: Tabular) -> str:
        if key == "groups.contacts":
            return self.value(key, self._attach_rows(labelled_rows(frame)))
        if key.endswith((".by_group", "groups.shares")) and hasattr(frame, "to_frame"):
            by_name = all(isinstance(label, str) for label in frame.index)
            return self.value(key, frame.to_dict() if by_name else list(frame))
        if key.startswith("parameters.") or key.endswith(".doses"):
            return self.value(key, {"table": frame})
        raise ValueError(f"{key}: a scenario cannot hold a {type(frame).__name__} here")

    def _attach(self, key: str, grid: np.ndarray[Any, Any]) -> str:
        if grid.ndim != 2:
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
