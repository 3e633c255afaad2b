"""Python values as TOML, and arrays as the files that a scenario can name."""

from __future__ import annotations

import csv
import hashlib
import io
import json
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from ._native import core

_FILE_KEYS = ("lattice.map", "lattice.density", "age.contact_file")


class TomlWriter:
    """Collects in `files` the arrays that it meets."""

    def __init__(self) -> None:
        self.files: list[core.File] = []

    def document(self, tables: Mapping[str, Any]) -> str:
        return "\n".join(self._entries(tables, ""))

    def overrides(self, values: Mapping[str, Any] | None) -> list[str]:
        return [f"{key}={self.value(key, value)}" for key, value in (values or {}).items()]

    def value(self, key: str, value: object) -> str:
        if isinstance(value, np.generic):
            value = value.item()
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

    def _attach(self, key: str, grid: np.ndarray[Any, Any]) -> str:
        if grid.ndim != 2:
            raise ValueError(f"{key}: the array must have 2 dimensions, not {grid.ndim}")
        if grid.dtype.kind in "biuf" and key != "age.contact_file":
            if np.ma.isMaskedArray(grid) or grid.dtype.kind == "f":
                grid = np.ma.filled(grid.astype(np.float64), np.nan)
            binary = io.BytesIO()
            np.save(binary, grid)
            content, suffix = binary.getvalue(), "npy"
        else:
            text = io.StringIO()
            rows = [["NA" if cell is None else cell for cell in row] for row in grid.tolist()]
            csv.writer(text, quoting=csv.QUOTE_ALL).writerows(rows)
            content, suffix = text.getvalue().encode(), "csv"
        # Named by content, so that a sweep's rows tell arrays apart and a resumed one knows them.
        name = f"array-{hashlib.sha256(content).hexdigest()[:12]}.{suffix}"
        self.files.append(core.File(name, content))
        return name
