"""Computing a study in this process, without Ray or a store."""

import pickle

from orchestrator.planning import designs_for, plugin_scope
from workers import fresh_scope, run_task, set_shared_data

TINY = {"n_strategies": 6, "n_days": 40, "spread": 0.5, "replicates": 3, "estimators": ["biased"]}


def compute(study, *, cells=None, replicates=None, **options):
    """Return the cells and the batch of a whole study, or of a part. SharedData travel as they do to a worker."""
    with plugin_scope():
        [design] = designs_for(study, None, **options)
        whole = design.plan.whole
        block = whole._replace(cells=cells or whole.cells, replicates=replicates or whole.replicates)
        task, shared_data = pickle.loads(pickle.dumps((design.plan.task(block), design.shared_data)))
        with fresh_scope():
            set_shared_data(shared_data)
            return task.listed, run_task(task)


def values(batch, name):
    """Return a series' values, none of which may have failed."""
    assert batch.errors[name] == {}
    return batch.values[name].squeeze(axis=1) if batch.values[name].shape[1] == 1 else batch.values[name]
