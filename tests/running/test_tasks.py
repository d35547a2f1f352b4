import numpy as np
import pytest

from orchestrator.planning import designs_for, plugin_scope
from orchestrator.running._tasks import TaskSplitter
from workers import Batch


def handed_out(study, slowness, **options):
    """Yield the seconds so far and each cell's count, as tasks that take so many times their guess are answered."""
    with plugin_scope():
        [design] = designs_for(study, None, **options)
    splitter, counts, seconds = TaskSplitter(design.plan, [design.plan.whole]), np.zeros(design.plan.n_cells), 0.0
    while splitter:
        block = splitter.next_task().block
        taken = splitter._costs[block] * slowness
        splitter.observe(Batch(block, None, {}, {}, taken))
        counts[block.cells.start : block.cells.stop] += len(block.replicates)
        seconds += taken
        yield seconds, counts


@pytest.mark.parametrize(
    ("study", "slowness", "options"),
    [
        ("accuracy", 2, {}),
        ("robustness", 1, {}),
        ("families", 3, {}),
        ("ranking", 2, {"corners": 20, "replicates": 500}),
    ],
)
def test_after_the_first_seconds_the_cells_keep_level(study, slowness, options):
    ratios = [counts.max() / counts.min() for seconds, counts in handed_out(study, slowness, **options) if seconds > 3]
    assert len(ratios) > 30
    assert max(ratios) <= 1.5


def test_taking_turns_leaves_tasks_about_their_full_length():
    seconds = [seconds for seconds, _ in handed_out("robustness", 1)]
    assert seconds[-1] / len(seconds) > 0.2


def test_quick_random_corners_are_computed_whole():
    assert all(set(counts) <= {0, 8} for _, counts in handed_out("ranking", 1))
