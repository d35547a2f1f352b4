"""How many workers one driver can feed on `ranking`, measured through real Ray and the driver's own loop.

The driver is told that it has 128 CPUs, and cuts, sends, receives and commits as it then would. The local workers
answer each task at once with rows computed beforehand, and claim the time that a real worker took for as many.
They and Ray share this machine's cores with the driver, which on a cluster they would not.

Usage: python benchmarks/feeding.py [CORNERS]   (by default 200000: about half a minute on two idle cores)
"""

import os
import pickle
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

import workers
from workers import Batch, Computed, SharedData, Task

CPUS = 128
SAMPLE_CORNERS = 500


@dataclass
class ReadyRows:
    """Shared data that, on reaching a worker, has it answer every later task from a sample."""

    sample: Batch

    def __setstate__(self, state: dict[str, Batch]) -> None:
        vars(self).update(state, **vars(SharedData()))
        vars(workers).update(run_verified=self.answer, set_shared_data=lambda _: None)

    def answer(self, task: Task, *_: object) -> Computed:
        sample, size = self.sample, task.block.simulations
        values = {name: column[:size] for name, column in sample.values.items()}
        seconds = sample.seconds * size / len(sample.truth)
        return Computed(Batch(task.block, sample.truth[:size], values, sample.errors, seconds))


def run(db: Path, corners: int, sample: Batch | None = None) -> tuple[list[Batch], float, float]:
    """Run `ranking` on one real worker, or from a sample as if on many.

    Return the real batches, and the wall and processor seconds from the first batch to the last commit.
    """
    # The workers import this file too, and need none of these.
    from orchestrator.planning import designs_for
    from orchestrator.running import _runner
    from orchestrator.running._settings import RunSettings
    from orchestrator.running.ray._pool import RayPool

    batches: list[Batch] = []
    clocks: list[tuple[float, float]] = []

    def read_clocks(*_: object) -> None:
        clocks.append((time.perf_counter(), time.process_time()))

    class WatchedPool(RayPool):
        def _on_this_machine(self) -> Any:
            init, site = super()._on_this_machine()
            return init | {"object_store_memory": 2**30}, site  # Room for so many results, as a cluster has.

        def load(self, shared_data: object) -> None:
            super().load(ReadyRows(sample) if sample else shared_data)

        def receive(self, timeout: float) -> Any:
            result = super().receive(timeout)
            if result and not clocks:
                read_clocks()
            if sample:
                self.cpus = CPUS
            elif result and result.batch:
                batches.append(pickle.loads(result.batch).batch)
            return result

    with patch.object(_runner, "finish", read_clocks):
        designs = designs_for("ranking", None, corners=corners)
        _runner.run_designs(db, designs, RunSettings(), WatchedPool(None, None if sample else 1))
    wall, processor = (end - start for start, end in zip(*clocks, strict=True))
    return batches, wall, processor


def main(folder: Path, corners: int) -> None:
    real, _, _ = run(folder / "sample.duckdb", SAMPLE_CORNERS)
    values = {name: np.concatenate([batch.values[name] for batch in real]) for name in real[0].values}
    truth, seconds = np.concatenate([batch.truth for batch in real]), sum(batch.seconds for batch in real)
    _, wall, processor = run(
        folder / "fed.duckdb", corners, Batch(real[0].block, truth, values, real[0].errors, seconds)
    )
    fed, made = len(truth) / SAMPLE_CORNERS * corners / wall, len(truth) / seconds
    print(
        f"One driver takes {fed:,.0f} simulations a second and one worker makes {made:,.0f}: {fed / made:.0f} workers."
    )
    print(f"The driver itself used {processor:.1f} s of processor time in those {wall:.1f} s.")


if __name__ == "__main__":
    import feeding

    os.environ["PYTHONPATH"] = os.pathsep.join([str(Path(__file__).parent), os.environ.get("PYTHONPATH", "")])
    with tempfile.TemporaryDirectory() as scratch:
        # By its own name, under which the workers find ReadyRows.
        feeding.main(Path(scratch), int(sys.argv[1]) if sys.argv[1:] else 200_000)
