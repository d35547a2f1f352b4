"""What a simulation of `ranking` costs a worker, when its cell has few replicates and when it has many.

Usage: OPENBLAS_NUM_THREADS=1 python benchmarks/small_cells.py   (about ten seconds)
"""

import time

from orchestrator.planning import designs_for
from orchestrator.provenance import computing

CELLS_A_CORNER, CORNERS, ROUNDS = 15, 128, 3
REPLICATES = (8, 2, 1)


def seconds_a_simulation(replicates: int) -> float:
    """Time the same corners in tasks of about 2,000 simulations, by the CPU time of this process."""
    [design] = designs_for("ranking", None, corners=CORNERS, replicates=replicates)
    whole, size = design.plan.whole, CELLS_A_CORNER * CORNERS // replicates
    tasks = [design.plan.task(whole._replace(cells=whole.cells[at : at + size])) for at in whole.cells[::size]]
    with computing(design, whole.series) as compute:
        started = time.process_time()
        for task in tasks:
            compute(task)
        return (time.process_time() - started) / whole.simulations


def main() -> None:
    rounds = [[seconds_a_simulation(replicates) for replicates in REPLICATES] for _ in range(ROUNDS)]
    best = list(map(min, *rounds))
    for replicates, seconds in zip(REPLICATES, best, strict=True):
        print(f"{replicates} a cell: {seconds * 1e6:.0f} microseconds, {seconds / best[0]:.2f} times the first")


if __name__ == "__main__":
    main()
