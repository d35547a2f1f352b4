"""The parts of recomputing: which simulations are probes, and when two results are the same."""

import numpy as np
import pytest

from orchestrator.planning import designs_for, plugin_scope
from orchestrator.provenance import differences, probe_tasks
from tests.support import SMALL, write
from workers import Batch, Block

TIMEOUT, FAULT = "lab:model: Timeout: no result within 1 s", "\0MemoryError"


def batch(value, error=None, truth=0.5):
    """Return two cells of two replicates, with these in the last row."""
    values = {"lab:f": np.array([[1.0], [2.0], [3.0], [value]])}
    errors = {"lab:f": {3: error} if error else {}}
    return Batch(Block(range(4, 6), range(7, 9), ("lab:f",)), np.array([0, 0, 0, truth]), values, errors)


@pytest.mark.parametrize(
    ("one", "other", "differ"),
    [
        (batch(1.0), batch(1 + 9e-7), False),
        (batch(1.0), batch(1 + 2e-6), True),
        (batch(0.0), batch(1e-12), False),
        (batch(1.0), batch(1.0, truth=0.6), True),
        (batch(1.0), batch(1.0, "ValueError: no"), True),
        (batch(1.0), batch(np.nan, "Crash: the process died"), True),
        (batch(np.nan, "ValueError: at 0x1"), batch(np.inf, "ValueError: at 0x2"), False),
        (batch(1.0), batch(np.nan, TIMEOUT), False),
        (batch(1.0), batch(np.nan, FAULT), False),
    ],
)
def test_results_agree_but_for_rounding_and_the_machines_faults(one, other, differ):
    for pair in ((one, other), (other, one)):
        assert [found[:3] for found in differences(*pair)] == [("lab:f", 5, 8)] * differ


def test_a_difference_shows_both_values():
    [found] = differences(batch(1.25), batch(1.5))
    assert found.describe("here", "there") == "lab:f on cell 5, replicate 8 gives 1.25 here, and 1.5 there"


def test_probes_are_spread_and_do_not_depend_on_the_size(tmp_path):
    def probes(**size):
        with plugin_scope():
            [design] = designs_for(write(tmp_path / "small.toml", SMALL), None, **size)
        return [(*task.listed, *task.block.replicates) for task in probe_tasks(design, ["biased"])]

    assert probes(corners=1, replicates=1) == probes(corners=500, replicates=30)
    assert len({cell.n_strategies for cell, _ in probes()}) > 4
    assert len({(cell.layout, cell.n_days) for cell, _ in probes()}) == 4
