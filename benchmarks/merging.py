"""How long the command takes to merge one sweep from 10 shards, and from 100.

    python benchmarks/merging.py

The sweep has 2,000 cells and 100 replicates. The shards are dealt and stored as `run` does it, but hold random numbers.
"""

import tempfile
from pathlib import Path

import numpy as np
from measure import command, print_row

from orchestrator import store
from orchestrator.planning import Design, designs_for
from orchestrator.running._pending import save_design
from orchestrator.running._settings import Shard
from orchestrator.running.shards._dealing import shard_blocks
from orchestrator.store.rows._ledger import insert_batches
from workers import Batch, Block

STUDY = {"n_strategies": range(10, 30), "n_days": [252, 504], "spread": np.arange(50) / 50, "replicates": 100}


def made_up(block: Block, rng: np.random.Generator) -> Batch:
    values = {name: rng.standard_normal((block.simulations, 1)) for name in block.series}
    return Batch(block, rng.standard_normal(block.simulations), values, {name: {} for name in block.series})


def write_shard(path: Path, design: Design, shard: Shard) -> Path:
    rng = np.random.default_rng(shard)
    probes: store.Probes = {(name, probe, probe): (0.0, 0.0) for name in design.study.series for probe in range(8)}
    store.create(path)
    with store.writing(path) as connection:
        sweep = save_design(connection, design, store.Fingerprint())
        store.save_shard(connection, sweep, shard.total, probes)
        insert_batches(connection, sweep, [made_up(block, rng) for block in shard_blocks(design.plan, shard)])
    return path


def main() -> None:
    [design] = designs_for(STUDY, "grid")
    print_row("Shards", "Merging (s)", "Against 10", "Merging again, which only compares (s)", header=True)
    with tempfile.TemporaryDirectory() as folder:
        medians = []
        for total in (10, 100):
            shards = [Shard(number, total) for number in range(1, total + 1)]
            paths = [write_shard(Path(folder, f"{shard.number}-of-{total}.duckdb"), design, shard) for shard in shards]
            targets = [Path(folder, f"whole-{total}-{attempt}.duckdb") for attempt in range(3)]
            medians.append(np.median([command("merge", *paths, "--db", target).seconds for target in targets]))
            again = command("merge", *paths, "--db", targets[0]).seconds
            print_row(total, f"{medians[-1]:.1f}", f"{medians[-1] / medians[0]:.2f}", f"{again:.1f}")


if __name__ == "__main__":
    main()
