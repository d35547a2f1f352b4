"""`verify`, as a referee who was sent a store would use it."""

import json
import shutil

import duckdb
import pytest

import postsharpe
from tests.support import SMALL, cli, fill, write

pytestmark = pytest.mark.slow

LAB = """
    def half(sharpes, n_obs):
        assert sharpes.argmax() > 0
        return sharpes.max() / 2
"""


@pytest.fixture
def package(tmp_path, monkeypatch):
    """The folder of a study that was sent without the place where it ran."""
    write(tmp_path / "author" / "lab.py", LAB)
    study = write(
        tmp_path / "author" / "small.toml", SMALL + 'estimators = ["gmleb", "lab:half"]\nintervals = "posterior"'
    )
    monkeypatch.chdir(study.parent)
    fill(study.with_name("results.duckdb"), study)
    monkeypatch.chdir(tmp_path)
    return shutil.move(study.parent, tmp_path / "referee")


def counts(frame):
    return {row.estimator: (row.checked, row.differing) for row in frame.itertuples()}


def test_an_honest_store_passes_and_nothing_is_written(package):
    def contents():
        return {path: path.is_file() and path.read_bytes() for path in package.rglob("*")}

    before = contents()
    printed = json.loads(cli("verify", "--sample", 30, "--format", "json", cwd=package).stdout)
    names = ["gmleb", "lab:half", "interval:posterior"]
    assert printed == [{"sweep": "small", "estimator": name, "checked": 30, "differing": 0} for name in names]
    assert contents() == before


def test_one_altered_result_of_a_built_in_is_found(package):
    with duckdb.connect(package / "results.duckdb") as connection:
        altered = "[outputs[1] + 1e-4] || outputs[2:]"
        connection.execute(f"UPDATE _v2.simulations SET outputs = {altered} WHERE cell = 31 AND replicate = 2")
    done = cli("verify", "small", "--sample", "all", "--format", "csv", cwd=package, code=1)
    assert done.stdout.split()[1:] == ["small,gmleb,192,1", "small,lab:half,192,0", "small,interval:posterior,192,0"]
    assert "gmleb on cell 31, replicate 2 gives" in done.stderr


def test_a_result_that_was_passed_off_as_a_failure_is_found(package):
    write(package / "lab.py", LAB.replace("> 0", ">= 0"))
    with pytest.warns(UserWarning, match="gives a failure|is not what sweep 'small' recorded"):
        found = counts(postsharpe.verify(db=package / "results.duckdb", sample=1000))
    [failed] = postsharpe.status(db=package / "results.duckdb").failed
    assert failed
    assert found["lab:half"] == (192, failed)


def test_a_plugin_without_its_file_is_reported_and_never_run(package):
    (package / "lab.py").unlink()
    done = cli("verify", "--sample", 5, "--format", "csv", cwd=package, code=2)
    assert done.stdout.split()[1:3] == ["small,gmleb,5,0", "small,lab:half,0,0"]
    assert "could not be checked: lab:half" in done.stderr


@pytest.mark.parametrize("sample", [0, -1, "some"])
def test_a_bad_sample_is_refused(sample):
    with pytest.raises(postsharpe.InputError, match="Give a number of results above 0, or all"):
        postsharpe.verify(sample=sample)


def test_only_what_an_unfinished_sweep_holds_is_checked(small, db):
    stored = fill(db, small, tasks=3, estimators="biased,gmleb")
    for sample in ("all", 10_000):
        found = postsharpe.verify(db=db, sample=sample)
        assert 0 < found.checked.sum() == stored < 384
        assert not found.differing.any()
