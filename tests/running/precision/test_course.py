"""Growing a sweep to a precision, through the real loop."""

import re

import pytest

import postsharpe
from estimators import InputError
from orchestrator.calling import roughly, seconds_in
from orchestrator.running.precision import _course
from tests.support import cli, fill, query, rows, wait_until, write

RANDOM = {
    "name": "s",
    "corners": 20,
    "replicates": 2,
    "layouts": ["gaussian", "bimodal"],
    "spread": {"uniform": [0, 1]},
    "n_strategies": {"log_uniform": [5, 50]},
    "n_days": 504,
    "estimators": ["biased", "james_stein"],
}
GRID = {key: value for key, value in RANDOM.items() if key != "corners"} | {"spread": 0.5, "n_strategies": 20}
TOML = """
    corners = 16
    replicates = 2
    spread = { uniform = [0, 1] }
    n_strategies = 10
    n_days = 252
    estimators = ["biased", "james_stein"]
"""

pytestmark = pytest.mark.slow


def size(db):
    [(corners, replicates)] = query(db, "SELECT max(corner) + 1, max(replicate) + 1 FROM results")
    return corners, replicates


def worst(db, statistic="kendall", sweep="s", **options):
    return postsharpe.table(sweep, db=db, **options)[f"{statistic}_se"].max()


@pytest.mark.parametrize("sampling", ["random", "sobol"])
def test_it_stops_at_the_first_size_that_has_the_precision(db, tmp_path, sampling):
    fill(db, RANDOM, precision=0.03, sampling=sampling)
    corners, replicates = size(db)
    assert corners in {64, 128, 256, 512}
    assert replicates == 2
    assert worst(db) <= 0.03
    assert query(db, "SELECT count(*), sum(results) FROM runs") == [(1, corners * 8)]
    plain = tmp_path / "plain.duckdb"
    fill(plain, RANDOM, corners=corners // 2, sampling=sampling)
    assert worst(plain) > 0.03
    fill(plain, RANDOM, corners=corners, sampling=sampling)
    assert rows(plain) == rows(db)
    assert fill(db, RANDOM, precision=0.03, sampling=sampling) == 0


def test_a_grid_gains_replicates_until_every_group_has_it(db):
    fill(db, GRID, precision=0.02, statistic=["rmse", "bias_gap"], by="layout")
    corners, replicates = size(db)
    assert corners == 1
    assert replicates >= 256
    assert max(worst(db, name, show="error", by="layout") for name in ("rmse", "bias_gap")) <= 0.02


def test_a_few_units_are_not_trusted(db):
    fill(db, GRID, replicates=2, precision=10, statistic="bias")
    assert size(db) == (1, 16)


def test_a_run_that_is_cut_short_ends_as_an_undisturbed_one(db, tmp_path):
    fill(tmp_path / "whole.duckdb", RANDOM, precision=0.03)
    for tasks in (1, 4):
        with pytest.warns(
            UserWarning, match=r"budget is spent.* standard errors up to .* should take some [\d,]+ corners"
        ):
            fill(db, RANDOM, precision=0.03, tasks=tasks)
    fill(db, RANDOM, precision=0.03)
    assert rows(db) == rows(tmp_path / "whole.duckdb")


def test_a_long_first_round_pauses_to_say_how_long_the_rest_will_take(db, monkeypatch):
    said = []
    monkeypatch.setattr(_course, "say", said.append)
    monkeypatch.setattr(_course, "_TIMED_SECONDS", 0)
    monkeypatch.setattr(_course, "_FORECAST_SECONDS", 0.01)
    fill(db, GRID, replicates=400, precision=0.012, statistic="bias", tasks=10_000)
    early = re.fullmatch(r"At (\d+) replicates, .* should take some [\d,]+ replicates, or about \d+ s more.", said[0])
    assert int(early[1]) < 400
    assert worst(db, "bias", show="error") <= 0.012


def test_a_statistic_with_heavy_tails_is_named_and_not_waited_for(db):
    study = GRID | {"estimators": ["james_stein", "polyhedral_median"], "tables": "error"}
    with pytest.warns(UserWarning, match=r"cannot (settle|reach).* rmse of polyhedral_median \(") as caught:
        fill(db, study, precision=0.01)
    assert not any("james_stein" in str(warning.message) for warning in caught)
    errors = postsharpe.table("s", db=db, show="error").set_index("estimator")["rmse_se"]
    assert errors["james_stein"] <= 0.01 < errors["polyhedral_median"]
    assert size(db)[1] <= 2048


def test_a_precision_beyond_any_sweep_is_told_and_not_pursued(db):
    with pytest.warns(UserWarning, match=r"cannot reach 1e-07 .* would take some [\d,]+ corners"):
        fill(db, RANDOM, precision=1e-7)
    assert size(db) == (256, 2)


def test_a_statistic_that_is_undefined_is_named(db, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "own.py", "def zero(sharpes, n_obs): return 0.0")
    with pytest.warns(UserWarning, match="no standard error.*: kendall of own:zero"):
        fill(db, RANDOM, estimators="biased,own:zero", precision=0.05)
    assert worst(db) <= 0.05


def test_a_shard_keeps_to_its_size_and_the_target_survives_merging(db, tmp_path):
    shards = [tmp_path / f"{number}.duckdb" for number in (1, 2)]
    for number, shard in enumerate(shards, 1):
        fill(shard, RANDOM, precision=0.05, shard=(number, 2))
    postsharpe.merge(shards, db=db, quiet=True)
    assert size(db) == (20, 2)
    assert postsharpe.resume(db=db, workers=1, quiet=True) == ["s"]
    assert worst(db) <= 0.05
    assert postsharpe.resume(db=db, quiet=True) == []


def test_a_killed_run_resumes_towards_the_target_in_its_file(db, tmp_path, start):
    study = write(tmp_path / "s.toml", TOML + "    precision = 0.006\n")
    fill(tmp_path / "whole.duckdb", study)
    driver = start("run", study, "--workers", 1)
    wait_until(lambda: "At 32 corners" in driver.output)
    driver.process.kill()
    driver.process.wait()
    log = cli("resume", cwd=tmp_path).stderr
    assert re.search(r"worst error 0\.\d+, target 0.006", log)
    assert "has reached 0.006" in log
    assert rows(db) == rows(tmp_path / "whole.duckdb")


def test_a_budget_keeps_everything_and_says_what_is_left(db, tmp_path):
    study = write(tmp_path / "s.toml", TOML)
    log = cli("run", study, "--precision", "1e-5", "--budget", "3s", cwd=tmp_path).stderr
    assert re.search(
        r"budget is spent.* Reaching 1e-05 should take some [\d,]+ corners, or (about|at most) [\d,]+ \w+ more", log
    )
    assert "To go on: postsharpe resume" in log
    [(done, pending)] = query(db, "SELECT sum(done), sum(pending) FROM progress")
    assert pending > 0
    assert query(db, "SELECT sum(results) FROM runs") == [(done,)]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"precision": 0}, "Give a number above 0"),
        ({"precision": float("nan")}, "Give a number above 0"),
        ({"statistic": "rmse"}, "what a precision applies to"),
        ({"precision": 0.1, "statistic": "kendal"}, "Did you mean 'kendall'"),
        ({"precision": 0.1, "statistic": "coverage"}, "the study has none"),
        ({"precision": 0.1, "by": "layuot"}, "layout"),
        ({"precision": 0.1, "budget": "soon"}, "such as 90s"),
    ],
)
def test_a_bad_target_is_refused_before_anything_is_made(db, options, message):
    with pytest.raises(InputError, match=message):
        postsharpe.run(RANDOM, db=db, **options)
    assert not db.exists()


def test_the_new_keys_stay_free_as_names_of_parameters(db, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "own.py", "def f(sharpes, n_obs, budget, precision): return budget * precision")
    fill(db, GRID | {"estimators": "own:f", "parameters": {"budget": [1, 2], "precision": 3}})
    assert query(db, "SELECT DISTINCT round(estimate / sqrt(252)) FROM results ORDER BY 1") == [(3,), (6,)]


def test_lengths_of_time():
    assert list(map(seconds_in, [5, "2.5", "90s", "10m", "1h30m", "2 Hours", "1d"])) == [
        5,
        2.5,
        90,
        600,
        5400,
        7200,
        86400,
    ]
    assert list(map(roughly, [0.1, 100, 600, 7300, 1e6])) == ["1 s", "100 s", "10 min", "2 h", "12 days"]
    for bad in ("0", "-1m", "10ms", "inf", True):
        with pytest.raises(ValueError, match="no length of time"):
            seconds_in(bad)
