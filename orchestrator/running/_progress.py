"""Progress on stderr: a bar on a terminal, and plain lines elsewhere."""

import sys
import time
from datetime import timedelta
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from orchestrator.display import is_quiet, printable, say

_LINE_SECONDS = 5.0


class Meter:
    """Counts one sweep's simulations in this run."""

    def __init__(self, sweep: str, total: int) -> None:
        self._sweep, self._total, self._done = printable(sweep), total, 0
        self._started = self._printed = 0.0
        self._first: tuple[float, int] | None = None
        self._bar = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(bar_width=20),
            TextColumn("{task.fields[figures]}", markup=False),
            console=Console(stderr=True),
            disable=is_quiet() or not sys.stderr.isatty(),
            redirect_stdout=False,
            refresh_per_second=4,
        )
        self._task = self._bar.add_task(self._sweep, total=total, figures=f"0/{total:,}")

    def __enter__(self) -> Self:
        self._started = self._printed = time.monotonic()
        self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if not self._bar.disable:
            self._bar.stop()

    def advance(self, simulations: int, note: str = "") -> None:
        """Count more simulations, and show `note` after the figures."""
        self._done += simulations
        now = time.monotonic()
        self._first = self._first or (now, self._done)
        figures = f"{self._done:,}/{self._total:,} simulations"
        # The first result includes the workers' start, so the pace is measured from it, and only once it has settled.
        seconds, done = now - self._first[0], self._done - self._first[1]
        if self._done == self._total:
            figures += f" in {now - self._started:,.1f} s"
        elif seconds >= _LINE_SECONDS:
            left = timedelta(seconds=round((self._total - self._done) * seconds / done))
            figures += f", {done / seconds:,.{0 if done > 10 * seconds else 2}f}/s, {left} left"
        if note:
            figures += f"; {printable(note)}"
        self._bar.update(self._task, completed=self._done, figures=figures)
        if self._bar.disable and (now - self._printed >= _LINE_SECONDS or self._done == self._total):
            say(f"{self._sweep}: {figures}")
            self._printed = now
