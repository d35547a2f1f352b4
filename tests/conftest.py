import itertools
import signal

import pytest
from hypothesis import settings

from tests.support import SMALL, BrakedSweep, Driver, fill, write

pytest_plugins = ["tests.backtests"]

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

# A shell starts a background job with Ctrl-C ignored, and every process that a test starts would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def _no_cluster(monkeypatch):
    monkeypatch.delenv("RAY_ADDRESS", raising=False)


@pytest.fixture
def db(tmp_path):
    return tmp_path / "results.duckdb"


@pytest.fixture
def small(tmp_path):
    return write(tmp_path / "small.toml", SMALL)


@pytest.fixture
def braked(tmp_path):
    return BrakedSweep(tmp_path)


@pytest.fixture(scope="session")
def paper(tmp_path_factory):
    """A store with the paper's five studies at a reduced size, and a small sweep with intervals. Read only."""
    db = tmp_path_factory.mktemp("paper") / "results.duckdb"
    fill(db, "ranking", corners=40, replicates=2)
    fill(db, "ranking-correlated", corners=40, replicates=2, estimators="all", intervals="all")
    fill(db, "accuracy", replicates=20)
    fill(db, "accuracy-fixed", replicates=200)
    fill(db, "accuracy-correlated", replicates=200)
    return db


@pytest.fixture
def start(tmp_path):
    """Start drivers in the background, and end any that a failed test leaves."""
    drivers, numbers = [], itertools.count()

    def start(*arguments, env=None):
        drivers.append(Driver(*arguments, cwd=tmp_path, log=tmp_path / f"driver{next(numbers)}.log", env=env))
        return drivers[-1]

    yield start
    for driver in drivers:
        driver.process.kill()
        driver.process.wait()
