from __future__ import annotations

import sys
import time


def is_watched() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


class ProgressLine:
    """Shows how far a run is on standard error, which notebooks show too."""

    _WIDTH = 30

    def __init__(self) -> None:
        self._start = time.monotonic()
        self._length = 0

    def __call__(self, done: float) -> None:
        line = f"[{'#' * int(done * self._WIDTH):-<{self._WIDTH}}] {int(100 * done):3} %"
        if done > 0:
            line += f"  {(time.monotonic() - self._start) * (1 - done) / done:.0f} s left"
        self._draw(line)

    def wipe(self) -> None:
        if self._length:
            self._draw("", end="\r")

    def _draw(self, line: str, end: str = "") -> None:
        print("\r" + line.ljust(self._length), end=end, file=sys.stderr, flush=True)
        self._length = len(line)
