"""Libraries that only some functions need."""

from __future__ import annotations

import importlib
from types import ModuleType


def optional(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise ImportError(
            f"this needs {error.name}; install that, or epigrid[{extra}], with pip", name=error.name
        ) from error
