import sys
from hashlib import sha256

import pytest

from tests.support import write
from workers.plugins.fingerprints import code_digest, data_digests, same_code, source_paths
from workers.plugins.fingerprints._first_digest import first_digest

MODULE = '''
    import importlib
    import numpy as np
    import own_patches
    from own_package.tools import half

    SCALE = 2
    TABLE = {}
    TABLE["a"] = 1

    RULES = []

    def configure(weight):
        TABLE["weight"] = weight

    def reset(floor):
        global SCALE
        SCALE = max(SCALE, floor)

    def register(rule):
        RULES.append(rule)

    @register
    def first_rule(x):
        return x + 10

    configure(0.5)
    _ = reset(1.5)
    np.random.seed(11)
    alias = TABLE
    alias["b"] = 4

    def helper(x):
        return half(x) * SCALE * TABLE["a"] * RULES[0](x) * importlib.import_module("own_late").FACTOR

    def mine(sharpes, n_obs):
        """Says what it does."""
        return helper(np.max(sharpes))

    def unrelated():
        return 7

    if __name__ == "__main__":
        print(unrelated())
'''


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    write(tmp_path / "own_package" / "tools.py", "from .deep import DIVISOR\ndef half(x): return x / DIVISOR")
    write(tmp_path / "own_package" / "deep.py", "DIVISOR = 2.0")
    write(tmp_path / "own_package" / "__init__.py", "import os\nos.environ['MODE'] = 'fast'")
    write(tmp_path / "own_patches.py", "import numpy\nnumpy.seterr(all='warn')\ndef spare(): return 1")
    write(tmp_path / "own_late.py", "FACTOR = 3")
    write(tmp_path / "own_module.py", MODULE)
    yield tmp_path
    for name in [name for name in sys.modules if name.startswith("own_")]:
        del sys.modules[name]


ANOTHER = """
import functools, os
from dataclasses import dataclass

WEIGHTS = np.array([0.5, 0.5])

@dataclass(frozen=True)
class Setting:
    size: int = 3

@functools.lru_cache(maxsize=2)
def more(sharpes, n_obs, setting=None):
    return helper(WEIGHTS[0]) + len(os.sep) + Setting().size

def unrelated"""


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


@pytest.mark.parametrize(
    ("file", "old", "new", "matters"),
    [
        ("own_module.py", "np.max", "np.min", True),
        ("own_module.py", "SCALE = 2", "SCALE = 3", True),
        ("own_module.py", '"a"] = 1', '"a"] = 2', True),
        ("own_module.py", "half(x) *", "half(x) +", True),
        ("own_module.py", "configure(0.5)", "configure(0.1)", True),
        ("own_module.py", "configure(0.5)", "", True),
        ("own_module.py", "= weight", "= -weight", True),
        ("own_module.py", "reset(1.5)", "reset(4)", True),
        ("own_module.py", "x + 10", "x + 20", True),
        ("own_module.py", "seed(11)", "seed(12)", True),
        ("own_module.py", '"b"] = 4', '"b"] = 5', True),
        ("own_module.py", 'if __name__ == "__main__"', 'if __name__ != "__main__"', True),
        ("own_package/deep.py", "2.0", "2.5", True),
        ("own_package/__init__.py", "fast", "slow", True),
        ("own_patches.py", "warn", "raise", True),
        ("own_late.py", "3", "4", True),
        ("own_module.py", "return 7", "return 8", False),
        ("own_module.py", "\ndef unrelated", ANOTHER, False),
        ("own_module.py", "import importlib", "import importlib, json", False),
        ("own_module.py", "print(unrelated())", "configure(9)", False),
        ("own_module.py", "Says what", "Tells what", False),
        ("own_module.py", "SCALE = 2", "SCALE = 2  # twice", False),
        ("own_patches.py", "return 1", "return 2", False),
    ],
)
def test_the_digest_notices_the_edits_that_can_change_a_result(files, file, old, new, matters):
    before = code_digest("own_module:mine")
    edit(files / file, old, new)
    assert same_code("own_module:mine", before) != matters


def test_a_function_that_is_looked_up_by_its_name_counts(files):
    edit(files / "own_module.py", "helper(np.max(sharpes))", "globals()['un' + 'related']()")
    before = code_digest("own_module:mine")
    edit(files / "own_module.py", "return 7", "return 8")
    assert not same_code("own_module:mine", before)


def test_the_digests_of_format_1_are_still_checked(files):
    # What the release of that format gives for these files.
    released = "f9d60a5a49412022a3a9cb8bd7938334c25d81ee7fa048664fd78de3a6b12c68"
    assert first_digest("own_module:mine") == released
    assert same_code("own_module:mine", released)
    edit(files / "own_package/deep.py", "2.0", "2.5")
    assert not same_code("own_module:mine", released)


def test_data_files_are_digested_unless_the_code_may_write_them(files):
    for name in ("fits/weights.txt", "unrelated.txt"):
        write(files / name, "1")
    edit(files / "own_module.py", "return 7", "return open('unrelated.txt')")
    edit(files / "own_module.py", "configure(0.5)", "configure(np.loadtxt(HERE / 'fits' / 'weights.txt'))")
    assert data_digests("own_module:mine") == {"weights.txt": sha256(b"1").hexdigest()}
    edit(files / "own_module.py", "np.loadtxt(HERE / 'fits' / 'weights.txt')", "open('fits/weights.txt', 'a')")
    assert data_digests("own_module:mine") == {}


def test_a_plugin_ships_with_the_users_modules_and_no_library(files):
    names = {"own_module.py", "own_package", "own_patches.py", "own_late.py"}
    assert source_paths("own_module:mine") == {files / name for name in names}
