"""Passing on events from the workers: a little of it on stderr, and more in a log."""

import re
import time
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

from orchestrator.display import say
from orchestrator.store import work_folder
from workers.isolation import Event

_SHOWN = {"printed": 15, "warned": 5, "traceback": 0, "ended": 5, "memory": 1}
_SHOWN_WIDTH = 300
_MOST_CHARACTERS = 1_000_000
# Between two mentions of one plug-in's being stuck, however many workers it holds up.
_STUCK_SECONDS = 25.0
_LABEL = re.compile(r"^\[.*?\] ")


class PluginLog:
    """One sweep's events in this run. The file is made on first need, and added to until it is full."""

    def __init__(self, store: Path, sweep: str) -> None:
        plain = re.fullmatch(r"\w[\w.-]{,80}", sweep, re.ASCII)
        self._file = work_folder(store) / f"{sweep if plain else sha256(sweep.encode()).hexdigest()[:16]}.log"
        self._written = 0
        self._mentioned = False
        self._shown: Counter[str] = Counter()
        self._seen: set[str] = set()
        self._stuck: dict[str, float] = {}

    def add(self, events: Iterable[Event], *, name_hosts: bool = False) -> None:
        for kind, text, plugin, host in events:
            prefix = f"{host}: " if name_hosts and host else ""
            self._write("".join(f"{prefix}{line}\n" for line in text.rstrip("\n").split("\n")))
            if kind != "stuck":
                for line in text.splitlines():
                    # The driver has imported the plug-in too, and shown what that prints.
                    if not line.startswith("[the import of "):
                        self._show(kind, line, prefix)
            elif time.monotonic() > self._stuck.get(plugin, 0.0):
                self._stuck[plugin] = time.monotonic() + _STUCK_SECONDS
                say(f"{prefix}{text} Ctrl-C is safe; --timeout records such calls as failed, and goes on.")

    def _show(self, kind: str, line: str, prefix: str) -> None:
        """Print the first few lines of each kind. What several calls print alike is printed once."""
        kind = "warned" if "Warning: " in line else kind
        if self._shown[kind] < _SHOWN[kind] and (words := _LABEL.sub("", line).strip()) and words not in self._seen:
            self._seen.add(words)
            self._shown[kind] += 1
            say(prefix + line[:_SHOWN_WIDTH])

    def _write(self, text: str) -> None:
        if (characters_left := _MOST_CHARACTERS - self._written) <= 0:
            return
        with suppress(OSError):  # The log must not be what stops a sweep.
            if not self._written and self._file.exists() and self._file.stat().st_size > _MOST_CHARACTERS:
                self._file.unlink()
            with self._file.open("a", encoding="utf-8") as file:
                file.write("" if self._written else f"--- {time.strftime('%Y-%m-%d %H:%M:%S')}\n")
                file.write(text if len(text) < characters_left else text[:characters_left] + "\n(The log is full.)\n")
            self._written += len(text)

    def close(self) -> None:
        """Say where the log is, once. It can still be added to."""
        if self._written and not self._mentioned:
            self._mentioned = True
            say(f"The plug-ins' prints, warnings and crashes are logged in {self._file}")
