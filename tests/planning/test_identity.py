"""A notebook's function has the same digest in a new kernel, and another after any change that could matter."""

import ast
import json
import subprocess
import sys

import pytest

from orchestrator.planning._identity import Identity
from postsharpe import InputError
from tests.support import ROOT, environment, write
from tests.workers.computing import TINY, compute, values

NOTEBOOK = '''
import dataclasses, enum, functools, logging, math, re
import numpy as np
import pandas as pd
from scipy import stats

SCALE = 2.0
WEIGHTS = np.linspace(0, 1, 5000)
FRAME = pd.DataFrame({"a": [1.0, 2.0], "b": ["x", "y"]}, index=pd.to_datetime(["2020-01-01", "2020-01-02"]))
NAMES = {"alpha", "beta", "gamma", "delta"}
SETTINGS = {"deep": [{"value": 3}]}
PRIOR = stats.t(4)
PATTERN = re.compile("a+")
LOG = logging.getLogger("mine")
UNUSED = 1

class Mode(enum.Enum):
    FAST = 1

@dataclasses.dataclass(frozen=True)
class Rule:
    cut: float = 0.1

    @functools.cached_property
    def once(self):
        return self.cut

    @property
    def twice(self):
        return 2 * self.cut

    def __call__(self, x):
        return x - self.twice

@functools.cache
def steps(n):
    return 1 if n < 2 else n + steps(n - 1)

def make(offset):
    def shifted(x, power=1):
        return (x + offset) ** power
    return shifted

def helper(x, *, gain=1.5):
    try:
        return gain * np.max(x) * SCALE
    except KeyError:
        return math.inf

rule, shifted, tuned = Rule(0.3), make(0.25), functools.partial(helper, gain=1.25)

def mine(sharpes, n_obs):
    """Says what it does."""
    LOG.debug(PATTERN.pattern)
    extra = sum(WEIGHTS[i] for i in (1, 2500)) + FRAME["a"].sum() + len(NAMES) + SETTINGS["deep"][0]["value"]
    return rule(shifted(tuned(sharpes))) + extra + PRIOR.cdf(1) + steps(3) + Mode.FAST.value + ("x" in {"x", "y"})
'''


def defined(text, *, whole=False):
    """Run a notebook a statement at a time, as Jupyter does, or else as one script."""
    space = {"__name__": "__main__"}
    body = ast.parse(text).body
    for part in [body] if whole else [[statement] for statement in body]:
        exec(compile(ast.Module(part, []), "cell", "exec"), space)
    return space


def digest(text, **how):
    return Identity().digest(defined(text, **how)["mine"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("np.max", "np.min"),
        ("SCALE = 2.0", "SCALE = 2.5"),
        ("SCALE = 2.0", "SCALE = 2"),
        ("5000)", "5000); WEIGHTS[2500] += 1e-12"),
        ("[1.0, 2.0]", "[1.0, 2.1]"),
        ('["x", "y"]', '["x", "z"]'),
        ("2020-01-02", "2020-01-03"),
        ('"delta"', '"omega"'),
        ('"value": 3', '"value": 4'),
        ("stats.t(4)", "stats.t(5)"),
        ("stats.t(4)", "stats.chi2(4)"),
        ("FAST = 1", "FAST = 2"),
        ("2 * self.cut", "3 * self.cut"),
        ("Rule(0.3)", "Rule(0.4)"),
        ("n + steps", "n * steps"),
        ("make(0.25)", "make(0.5)"),
        ("power=1", "power=2"),
        ("gain=1.25", "gain=1.75"),
        ("except KeyError", "except ValueError"),
        ("(1, 2500)", "(1, 2501)"),
        ("UNUSED = 1", "import cmath as math"),
    ],
)
def test_any_change_to_what_a_function_reaches_changes_its_digest(old, new):
    assert old in NOTEBOOK
    assert digest(NOTEBOOK.replace(old, new)) != digest(NOTEBOOK)


def test_comments_layout_unrelated_values_and_earlier_calls_do_not_count():
    edited = NOTEBOOK.replace("Says what", "Tells what").replace("UNUSED = 1", "UNUSED = 2  # never read\n\n")
    edited = edited.replace("return gain * np.max(x) * SCALE", "return (gain\n * np.max(\nx) * SCALE)")
    used = "\nmine(np.ones(3), 5); FRAME.describe(); FRAME.loc['2020']; np.random.seed(1); PRIOR.rvs()"
    assert digest(edited + used) == digest(NOTEBOOK) == digest(NOTEBOOK, whole=True)


@pytest.mark.slow
def test_the_digest_is_the_same_in_another_process_and_after_being_sent(tmp_path):
    report = """
import json
from orchestrator.planning import designs_for
from workers import fingerprint
study = {"n_days": 9, "n_strategies": 3, "spread": 1, "estimators": mine}
print(json.dumps([designs_for(study, None) and fingerprint("__main__:mine") for _ in range(2)]))
"""
    script = write(tmp_path / "notebook.py", NOTEBOOK + report)
    env = environment(PYTHONHASHSEED="123", PYTHONPATH=str(ROOT))
    printed = subprocess.run([sys.executable, script], env=env, capture_output=True, text=True, check=True).stdout
    assert json.loads(printed) == [digest(NOTEBOOK)] * 2


def test_the_function_that_arrives_computes_what_the_notebooks_does():
    mine = defined(NOTEBOOK)["mine"]
    _, batch = compute(TINY, estimators=[mine, "biased"])
    expected = [mine([best / 252**0.5], 40) * 252**0.5 for best in values(batch, "biased")]
    assert values(batch, "__main__:mine") == pytest.approx(expected)


@pytest.fixture
def helpers(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    yield write(tmp_path / "own_helpers.py", "SCALE = 2\ndef scaled(sharpes, n_obs): return SCALE")
    sys.modules.pop("own_helpers", None)


@pytest.mark.usefixtures("helpers")
def test_a_module_of_the_users_counts_and_travels_as_it_stands_in_memory():
    text = "import own_helpers\ndef mine(sharpes, n_obs): return own_helpers.scaled(sharpes, n_obs)"
    before = digest(text)
    space = defined(text + "\nown_helpers.SCALE = 5")
    assert Identity().digest(space["mine"]) != before
    _, batch = compute(TINY, estimators=[space["mine"], space["own_helpers"].scaled])
    assert values(batch, "__main__:mine")[0] == values(batch, "__main__:scaled")[0] == 5 * 252**0.5


def test_a_module_that_is_imported_inside_the_function_counts_by_its_file(helpers):
    text = "def mine(sharpes, n_obs):\n import os, numpy\n from own_helpers import SCALE\n return SCALE"
    identity = Identity()
    before = identity.digest(defined(text)["mine"])
    assert identity.imports == {"own_helpers"}
    helpers.write_text("SCALE = 3")
    assert digest(text) != before


def test_what_cannot_be_sent_is_refused_by_name():
    text = "import threading\nLOCK = threading.Lock()\ndef helper(): return LOCK\ndef mine(x, n): return helper()"
    with pytest.raises(InputError, match=r"estimators: '__main__:mine' reads something through helper -> LOCK that"):
        compute(TINY, estimators=defined(text)["mine"])


def test_a_generator_of_the_users_own_is_warned_of():
    text = "import numpy as np\nrng = np.random.default_rng(0)\ndef mine(x, n): return rng.random()"
    with pytest.warns(UserWarning, match="an argument named rng"):
        compute(TINY, estimators=defined(text)["mine"])


def test_functions_are_named_by_what_they_are():
    space = defined(NOTEBOOK + "\ndef cut(x, n, by): return by")
    functions = [
        lambda x, n: 0,
        lambda x, n: 1,
        space["functools"].partial(space["cut"], by=0.5),
        {"Half": space["mine"]},
    ]
    _, batch = compute(TINY, estimators=functions)
    assert [name.removeprefix("__main__:") for name in batch.values] == ["lambda", "lambda_2", "cut(by=0.5)", "Half"]
