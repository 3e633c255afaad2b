"""A folder of results as bytes, so that a pickled Result needs no disk that both sides can see."""

from __future__ import annotations

import io
import os
import shutil
import tempfile
import weakref
import zipfile
from functools import cached_property
from pathlib import Path

from ._native import core


def _own_files(folder: Path) -> list[Path]:
    """The user may keep others there."""
    listing = folder / ".epigrid-files"
    listed = [folder / name for name in listing.read_text("utf-8").splitlines()]
    return [
        path for path in [listing, *listed, *folder.glob("checkpoint/*.ckpt")] if path.is_file()
    ]


def _remove(folder: str, maker: int) -> None:
    if os.getpid() == maker:  # A forked child must leave it to its parent.
        shutil.rmtree(folder, ignore_errors=True)


class PackedFolder:
    """It is unpacked into a temporary folder when first needed, which lasts as long as it does."""

    def __init__(self, archive: bytes | None) -> None:
        self.archive = archive

    @classmethod
    def of(cls, folder: Path, summary: str) -> PackedFolder:
        """It has no archive if the folder is gone, or has since been given other results."""
        archive = io.BytesIO()
        try:
            if core.Results.read(folder).summary() != summary:
                return cls(None)
        except ValueError:
            return cls(None)
        with zipfile.ZipFile(archive, "w") as packed:
            for path in _own_files(folder):
                # With no dates, the same results give the same bytes, as caches need.
                entry = zipfile.ZipInfo(str(path.relative_to(folder)))
                packed.writestr(entry, path.read_bytes(), zipfile.ZIP_DEFLATED, compresslevel=1)
        return cls(archive.getvalue())

    def __reduce__(self) -> tuple[type[PackedFolder], tuple[bytes | None]]:
        return PackedFolder, (self.archive,)

    @cached_property
    def results(self) -> core.Results:
        if self.archive is None:
            raise ValueError(
                "this result has only its tables and its summary, since its folder had been "
                "removed or written over when it was pickled; keep the folder until then, or give "
                "no `out`"
            )
        folder = tempfile.mkdtemp(prefix="epigrid-")
        weakref.finalize(self, _remove, folder, os.getpid())
        with zipfile.ZipFile(io.BytesIO(self.archive)) as packed:
            packed.extractall(folder)
        return core.Results.read(folder)
