import sys

import pytest

from tests.support import write
from workers._sources import source_digest, source_paths

MODULE = '''
    import numpy as np
    from own_package.tools import half

    SCALE = 2
    TABLE = {}
    TABLE["a"] = 1

    def helper(x):
        return half(x) * SCALE * TABLE["a"]

    def mine(sharpes, n_obs):
        """Says what it does."""
        return helper(np.max(sharpes))

    def unrelated():
        return 7
'''


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    write(tmp_path / "own_package" / "tools.py", "from .deep import DIVISOR\ndef half(x): return x / DIVISOR")
    write(tmp_path / "own_package" / "deep.py", "DIVISOR = 2.0")
    write(tmp_path / "own_module.py", MODULE)
    yield tmp_path
    for name in [name for name in sys.modules if name.startswith("own_")]:
        del sys.modules[name]


@pytest.mark.parametrize(
    ("file", "old", "new", "matters"),
    [
        ("own_module.py", "np.max", "np.min", True),
        ("own_module.py", "SCALE = 2", "SCALE = 3", True),
        ("own_module.py", '"a"] = 1', '"a"] = 2', True),
        ("own_module.py", "half(x) *", "half(x) +", True),
        ("own_package/deep.py", "2.0", "2.5", True),
        ("own_module.py", "return 7", "return 8\nimport os\ndef more(): return os.sep", False),
        ("own_module.py", "Says what", "Tells what", False),
        ("own_module.py", "SCALE = 2", "SCALE = 2  # twice", False),
    ],
)
def test_the_digest_follows_the_code_that_a_plugin_reaches(files, file, old, new, matters):
    before = source_digest("own_module:mine")
    (files / file).write_text((files / file).read_text().replace(old, new))
    assert (source_digest("own_module:mine") != before) == matters


def test_a_plugin_ships_with_the_users_modules_and_no_library(files):
    assert source_paths("own_module:mine") == {files / "own_module.py", files / "own_package"}
