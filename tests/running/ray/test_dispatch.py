"""The rules for placing tasks, with a clock and nodes that the test works."""

import pickle
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from estimators import PostsharpeError
from orchestrator.running import _progress
from orchestrator.running.ray._dispatch import Dispatcher
from workers import Block
from workers.isolation import TaskRequest, TaskResult

CHECK = b"check"
MISSING = TaskResult(b"partial", fault="No such file.")


class Cluster:
    """Nodes of one CPU each, named by letters. Those in `unlike` fail their checks."""

    def __init__(self, names, unlike="", silent=""):
        self.now, self.names, self.unlike, self.requests = 0.0, names, unlike, [TaskRequest(CHECK)]
        self.held, self.sent, self.lenient = {}, [], False
        self.dispatcher = Dispatcher(self._receive, lambda: self.now)
        self.dispatcher.vet(self)
        self.wait(1)
        for name in sorted(set(names) - set(silent)):
            self.answer(name)

    def objection(self, host, results):
        return "It differs." if host in self.unlike else ""

    def relent(self):
        self.unlike = "" if self.lenient else self.unlike
        return self.lenient

    def _receive(self, message):
        kind, content = message
        if kind == "request":
            number, node, request = content
            self.held[number] = node, pickle.loads(request).payload
            self.sent.append(self.held[number])
        else:
            self.held.pop(content)

    def wait(self, seconds):
        for _ in range(seconds):
            self.now += 1
            self.dispatcher.update({name: (name, 1) for name in self.names})

    def submit(self, count):
        for number in range(count):
            self.dispatcher.submit(TaskRequest(bytes([number])))

    def oldest(self, name):
        return next((number for number, (node, _) in self.held.items() if node == name), None)

    def answer(self, name, result=None):
        """Have a node answer its oldest request, by default with that request's own payload."""
        if (number := self.oldest(name)) is not None:
            _, payload = self.held.pop(number)
            self.dispatcher.answered(number, result or TaskResult(payload))
        return number is not None

    def work(self, name, result=None):
        while self.answer(name, result):
            pass

    @property
    def answers(self):
        return sorted((result.batch[0], result.node.host) for result in self.dispatcher.results)


def test_a_silent_nodes_tasks_go_to_an_idle_one_and_it_gets_no_more(capsys):
    cluster = Cluster("ab")
    cluster.submit(6)
    cluster.work("a")
    late = cluster.oldest("b")
    cluster.wait(9)
    assert [wait.host for wait in cluster.dispatcher.waiting()] == ["b"] * 3
    cluster.wait(1)
    cluster.work("a")
    assert capsys.readouterr().err.count("overdue on b") == 1
    cluster.dispatcher.answered(late, TaskResult(b"late"))
    assert cluster.answers == [(number, "a") for number in range(6)]

    cluster.submit(3)
    cluster.work("a")
    cluster.wait(1)
    assert list(cluster.held.values()) == [("b", CHECK)]
    cluster.answer("b")
    cluster.submit(2)
    assert {node for node, _ in cluster.held.values()} == {"a", "b"}


def test_a_slow_task_runs_three_times_at_most_and_the_first_answer_counts():
    cluster = Cluster("abcde")
    cluster.submit(1)
    cluster.wait(3600)
    hosts = [node for node, payload in cluster.sent if payload != CHECK]
    assert len(set(hosts)) == len(hosts) == 3
    cluster.answer(hosts[0])
    assert cluster.answers == [(0, hosts[0])]
    assert not cluster.held


def test_a_silence_is_explained_by_task_and_host(monkeypatch, capsys):
    cluster = Cluster("ab", silent="b")
    monkeypatch.setattr(_progress, "time", SimpleNamespace(monotonic=lambda: cluster.now))
    task = SimpleNamespace(block=Block(range(3, 6), range(1), ("biased",)))
    cluster.dispatcher.submit(TaskRequest(pickle.dumps((task, {}))))
    silence = _progress.Silence()
    for _ in range(20):
        cluster.wait(1)
        silence.explain(cluster.dispatcher)
    assert capsys.readouterr().err == (
        "No result for 10 s. Waiting for b (its probe simulations, for 10 s), "
        "a (cells 3 to 5, replicate 0, for 10 s).\n"
    )


def test_a_busy_node_gets_no_spare_copy():
    cluster = Cluster("ab")
    cluster.submit(2)
    cluster.wait(100)
    assert len(cluster.held) == 2


def test_nodes_that_cannot_do_what_another_can_are_left_out_by_name():
    cluster = Cluster("abc", silent="c")
    cluster.submit(4)
    for _ in range(5):
        cluster.work("a", MISSING)
        cluster.work("b", TaskResult(error="No such module."))
    assert not cluster.answers
    with pytest.warns(UserWarning, match="left out") as warned:
        cluster.work("c")
    assert sorted(str(each.message) for each in warned) == [
        "Node a is left out of this sweep. No such file.",
        "Node b is left out of this sweep. No such module.",
    ]
    assert cluster.answers == [(number, "c") for number in range(4)]
    assert (cluster.dispatcher.cpus, cluster.dispatcher.hosts) == (1, 1)


@pytest.mark.filterwarnings("error")
def test_a_fault_that_every_node_meets_is_the_answer_and_costs_no_node():
    cluster = Cluster("abc", silent="c")
    cluster.submit(1)
    for name in "abab":
        cluster.answer(name, MISSING)
    cluster.wait(61)
    assert [result.fault for result in cluster.dispatcher.results] == [MISSING.fault]
    assert cluster.dispatcher.cpus == 3


def test_a_node_that_fails_its_checks_gets_no_task_and_with_no_other_the_run_stops():
    with pytest.warns(UserWarning, match="Node a is left out of this sweep. It differs."):
        cluster = Cluster("ab", unlike="a")
    cluster.submit(5)
    assert {node for node, _ in cluster.held.values()} == {"b"}
    cluster.names = "a"
    with pytest.raises(PostsharpeError, match=r"No node can compute this sweep.\n  a: It differs."):
        cluster.wait(1)
    cluster.lenient = True
    cluster.wait(1)
    cluster.answer("a")
    assert {node for node, payload in cluster.held.values() if payload != CHECK} == {"a"}


@given(st.lists(st.tuples(st.sampled_from(["answer", "die", "leave", "join", "wait"]), st.sampled_from("abc"))))
def test_every_request_is_answered_once_whatever_the_nodes_do(happenings):
    cluster = Cluster("abc")
    cluster.submit(12)
    for what, name in happenings[:30]:
        if what == "answer":
            cluster.answer(name)
        elif what == "die" and (number := cluster.oldest(name)) is not None:
            del cluster.held[number]
            cluster.dispatcher.lost(number, "WorkerCrashedError", for_memory=False)
        elif what in {"leave", "join"}:
            cluster.names = cluster.names.replace(name, "") + name * (what == "join")
        cluster.wait(11 if what == "wait" else 1)
    cluster.names += "z"
    for _ in range(100):
        cluster.wait(5)
        for name in cluster.names:
            cluster.answer(name)
    assert [number for number, _ in cluster.answers] == list(range(12))
    assert cluster.dispatcher.unanswered == 0
