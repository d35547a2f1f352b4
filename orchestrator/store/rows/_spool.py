"""Finished batches kept on disk while the store is locked."""

import json
import os
import uuid
from contextlib import suppress
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from workers import Batch, Block, Floats
from workers.isolation import Node

from ._records import Sweep, sweep_path
from ._runs import UNKNOWN_ORIGIN, Origin


class Spool:
    """One sweep's waiting batches, a file each. A file appears whole or not at all."""

    def __init__(self, path: Path, sweep: Sweep) -> None:
        self.folder = sweep_path(path, sweep.name, ".batches")
        self._uid = sweep.uid

    def files(self) -> list[Path]:
        return sorted(self.folder.glob(f"{self._uid}-*.npz"))

    def add(self, batch: Batch, origin: Origin = UNKNOWN_ORIGIN) -> None:
        cells, replicates, series = batch.block
        diagnostics = [(label, name) for label in series for name in batch.diagnostics.get(label, ())]
        header = {
            "block": [cells.start, cells.stop, replicates.start, replicates.stop],
            "series": series,
            "errors": [list(batch.errors[name].items()) for name in series],
            "diagnostics": diagnostics,
            **origin._asdict(),
        }
        self.folder.mkdir(parents=True, exist_ok=True)
        draft = self.folder / "draft"
        with draft.open("wb") as file:
            np.savez(
                file,
                *(batch.values[name] for name in series),
                truth=batch.truth,
                diagnostics=np.array([batch.diagnostics[label][name] for label, name in diagnostics], float),
                header=np.frombuffer(json.dumps(header).encode(), np.uint8),
            )
            file.flush()
            os.fsync(file.fileno())
        draft.replace(self.folder / f"{self._uid}-{cells.start:010}-{uuid.uuid4().hex}.npz")

    @staticmethod
    def read(file: Path) -> tuple[Batch, Origin] | None:
        """Return a file's batch and origin, or None if it is damaged: its work is then still pending."""
        try:
            with file.open("rb") as opened, np.load(opened) as arrays:
                header = json.loads(arrays["header"].tobytes())
                edges, series = header["block"], tuple(header["series"])
                diagnostics: dict[str, dict[str, Floats]] = {}
                # Files from before format 3 have neither diagnostics nor a run.
                if names := header.get("diagnostics"):
                    for (label, name), numbers in zip(names, arrays["diagnostics"], strict=True):
                        diagnostics.setdefault(label, {})[name] = numbers
                batch = Batch(
                    Block(range(*edges[:2]), range(*edges[2:]), series),
                    arrays["truth"],
                    {name: arrays[f"arr_{index}"] for index, name in enumerate(series)},
                    dict(zip(series, map(dict, header["errors"]), strict=True)),
                    diagnostics=diagnostics,
                )
                return batch, Origin(header.get("run"), Node(*header["node"]) if header.get("node") else None)
        except (BadZipFile, EOFError, KeyError, ValueError):
            return None

    def tidy(self) -> None:
        """Once nothing waits, remove the folder, with any torn draft or batches of a deleted namesake."""
        if not self.files():
            with suppress(OSError):
                for file in self.folder.iterdir():
                    file.unlink()
                self.folder.rmdir()
