"""What a sweep's probe simulations show before it goes to a cluster: the files that it needs, and unlike nodes."""

import json
import pickle
from collections.abc import Collection, Sequence
from contextlib import closing, suppress
from functools import cached_property, partial
from pathlib import Path

from estimators import PostsharpeError
from orchestrator.display import warn
from orchestrator.planning import Design
from orchestrator.provenance import Compute, computing, differences, probe_tasks, unrepeatable
from workers import Batch, Block, Task, is_plugin
from workers.isolation import WORKER_TUNING, Node, SupervisorLink, TaskRequest, TaskResult, local_site, node_versions

from .._pool import Pool
from ..ray._address import is_client
from ..ray._shipping import data_among

# The driver begins no more probes after this, and the nodes get as many as it did.
_PROBING_SECONDS = 2.0
# A slower call gives no verdict.
_LONGEST_CALL_SECONDS = 5.0
_COMPARED_LIBRARIES = {"numpy": "NumPy", "scipy": "SciPy"}

# Who computed some probes, and what they gave.
Reference = tuple[str, dict[Block, Batch]]


def vet_nodes(pool: Pool, design: Design, series: Collection[str], request: TaskRequest) -> None:
    """On a cluster, let only the nodes that pass the probes compute these series. `request` is a task's, if empty."""
    if pool.address:
        probes = partial(Probes, design, sorted(series), request, insists=is_client(pool.address))
        pool.vet((design.name, frozenset(series)), probes)


def _in_time(compute: Compute, tasks: Sequence[Task]) -> list[Batch]:
    """Compute the first task, and as many more as the time allows. Imports and start-up do not count."""
    batches: list[Batch] = []
    while len(batches) < len(tasks) and sum(batch.seconds for batch in batches) < _PROBING_SECONDS:
        batches.append(compute(tasks[len(batches)]))
    return batches


def opened_files(design: Design, series: Collection[str]) -> set[Path]:
    """Return the user's data files that plug-ins read in the probes, however they come by the names."""
    if not any(map(is_plugin, design.parts(series))):
        return set()
    opened: set[Path] = set()
    with closing(SupervisorLink(local_site(), WORKER_TUNING)) as link, suppress(PostsharpeError, EOFError, OSError):

        def send(request: TaskRequest) -> TaskResult:
            listing = request._replace(lists_files=True)
            result = link.run(listing, lambda: pickle.dumps(design.shared_data), lambda _: None)
            opened.update(map(Path, result.opened))
            return result

        with computing(design, series, _LONGEST_CALL_SECONDS, send, once=True) as compute:
            _in_time(compute, probe_tasks(design, series))
    return data_among(opened, design.plugin_files(series))


class Probes:
    """A `Vetting`. A node must agree with the driver, and with the first node to pass.

    The second matters where the driver has no answer, say for lack of a file that only the nodes have. And a
    cluster may be set up for its own work unlike its head. So if no node agrees with the driver, they need only agree
    with one another, unless it `insists`: from outside, the likely cause is a setting that was never sent.
    """

    def __init__(self, design: Design, series: list[str], request: TaskRequest, *, insists: bool = False) -> None:
        self._insists, self._disagreement = insists, ""
        self._design, self._timeout = design, min(request.timeout or _LONGEST_CALL_SECONDS, _LONGEST_CALL_SECONDS)
        self._own: list[Batch] = []
        self._first_node: Reference | None = None
        tasks = probe_tasks(design, series)
        with suppress(PostsharpeError), computing(design, series, self._timeout, once=True) as compute:
            self._own = _in_time(compute, tasks)
        self._driver: Reference | None = ("the driver", {batch.block: batch for batch in self._own})
        self._tasks = tasks[: len(self._own) or 1]
        probe = request._replace(timeout=self._timeout, quiet=True)
        # One is asked twice, which shows a plug-in that does not repeat itself even where the driver cannot run it.
        self.requests = [probe._replace(payload=pickle.dumps((task, {}, True))) for task in (*self._tasks, tasks[0])]

    @cached_property
    def _unrepeatable(self) -> set[str]:
        with suppress(PostsharpeError):
            return unrepeatable(self._design, self._tasks[: len(self._own)], self._own, self._timeout)
        return set()

    def objection(self, host: str, results: Sequence[TaskResult]) -> str:
        batches: dict[Block, Batch] = {}
        erratic = set()
        for batch in (pickle.loads(result.batch).batch for result in results if result.batch):
            erratic |= {found.series for found in differences(batches.setdefault(batch.block, batch), batch)}
        references = filter(None, [self._driver, self._first_node])
        for name, reference in references:
            for block in filter(reference.__contains__, batches):
                for found in differences(reference[block], batches[block]):
                    # What fails only on the driver may need a device or a licence that the nodes have.
                    if found.one.error is None and found.series not in erratic | self._unrepeatable:
                        self._disagreement = (
                            f"{found.describe(f'on {name}', f'on {host}')}. Give both the same libraries, data files "
                            "and environment variables."
                        )
                        return f"It computes differently: {self._disagreement}"
        self._first_node = self._first_node or (host, batches)
        return ""

    def relent(self) -> bool:
        if self._insists or self._first_node or not self._disagreement:
            return False
        warn(f"No node computes as the driver does, and the sweep gets the nodes' results: {self._disagreement}")
        self._driver, self._disagreement = None, ""
        return True


class VersionWatch:
    """Warns once of each set of libraries that is not the driver's."""

    def __init__(self) -> None:
        self._seen: set[str] = set()

    def see(self, node: Node) -> None:
        if node.versions in self._seen:
            return
        self._seen.add(node.versions)
        theirs, ours = json.loads(node.versions), json.loads(node_versions())
        if unlike := [key for key in _COMPARED_LIBRARIES if theirs[key] != ours[key]]:
            there, here = (
                " and ".join(f"{_COMPARED_LIBRARIES[key]} {versions[key]}" for key in unlike)
                for versions in (theirs, ours)
            )
            warn(
                f"Node {node.host} has {there}, and the driver {here}. Its probe simulations showed no difference, so "
                "its results are kept. The view `nodes` has every node's versions."
            )
