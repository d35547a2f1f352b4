"""Progress on stderr: a bar on a terminal, plain lines elsewhere, and what a silence is due to."""

import pickle
import sys
import time
from datetime import timedelta
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from orchestrator.display import is_quiet, printable, say

from ._pool import Pool, Wait

_LINE_SECONDS = 5.0
_SILENT_SECONDS, _SECONDS_BETWEEN_MENTIONS = 10.0, 30.0
_HOSTS_SHOWN, _TASKS_SHOWN = 5, 2


def _counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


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

    def advance(self, simulations: int, pool: Pool, note: str = "") -> None:
        """Count more simulations, and show `note` after the figures and the pool's size."""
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
        figures += f", {_counted(pool.cpus, 'worker')} on {_counted(pool.hosts, 'host')}"
        if note:
            figures += f"; {printable(note)}"
        self._bar.update(self._task, completed=self._done, figures=figures)
        if self._bar.disable and (now - self._printed >= _LINE_SECONDS or self._done == self._total):
            say(f"{self._sweep}: {figures}")
            self._printed = now


def _span(noun: str, numbers: range) -> str:
    return f"{noun} {numbers[0]}" if len(numbers) == 1 else f"{noun}s {numbers[0]} to {numbers[-1]}"


def _awaited(waits: list[Wait]) -> str:
    """Describe what one host has yet to answer."""
    requests = [wait.request for wait in waits if wait.request]
    blocks = [pickle.loads(request.payload)[0].block for request in requests[:_TASKS_SHOWN]]
    tasks = [f"{_span('cell', block.cells)}, {_span('replicate', block.replicates)}" for block in blocks]
    if len(requests) > _TASKS_SHOWN:
        tasks.append(_counted(len(requests) - _TASKS_SHOWN, "more task"))
    return f"{waits[0].host} ({'; '.join(tasks) or 'its probe simulations'}, for {waits[0].seconds:.0f} s)"


class Silence:
    """Says what the loop is waiting for, when no result comes."""

    def __init__(self) -> None:
        self._began, self._mentioned = time.monotonic(), float("-inf")

    def end(self) -> None:
        self._began = time.monotonic()

    def explain(self, pool: Pool) -> None:
        now = time.monotonic()
        if now - self._began < _SILENT_SECONDS or now - self._mentioned < _SECONDS_BETWEEN_MENTIONS:
            return
        self._mentioned = now
        by_host: dict[str, list[Wait]] = {}
        for wait in pool.waiting():
            by_host.setdefault(wait.host, []).append(wait)
        hosts = [_awaited(waits) for waits in list(by_host.values())[:_HOSTS_SHOWN]]
        if len(by_host) > _HOSTS_SHOWN:
            hosts.append(_counted(len(by_host) - _HOSTS_SHOWN, "more host"))
        awaited = ", ".join(hosts) or "a node with CPUs to join the cluster"
        say(f"No result for {now - self._began:.0f} s. Waiting for {awaited}.")
