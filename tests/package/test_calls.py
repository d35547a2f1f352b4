"""The front door, called as people write Python."""

import inspect
import warnings

import numpy as np
import pytest

import orchestrator
import postsharpe
from orchestrator.display import as_command, for_caller
from postsharpe import InputError
from tests.support import SMALL, fill, write


def test_both_names_give_the_same_objects():
    assert set(orchestrator.__all__) <= set(dir(postsharpe))
    for name in postsharpe.__all__:
        assert getattr(orchestrator, name) is getattr(postsharpe, name)
        assert not inspect.ismodule(getattr(orchestrator, name))


@pytest.mark.parametrize("name", [name for name in postsharpe.__all__ if name.islower()])
def test_a_misspelt_keyword_is_an_input_error(name):
    with pytest.raises(InputError, match=rf"{name}\(\) has no keyword 'levl'"):
        getattr(postsharpe, name)(levl=1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda frame: postsharpe.assess(frame, periods_per_yaer=12), "Did you mean 'periods_per_year'"),
        (lambda frame: postsharpe.rank_teams({"a": frame}, gap="own"), "Did you mean 'gaps'"),
        (lambda frame: postsharpe.assess(frame, 252), r"too many positional arguments. Call it as assess\(returns"),
        (lambda frame: postsharpe.assess(frame, level="0.9"), "level must be a number, not '0.9'"),
        (lambda frame: postsharpe.assess(frame, exclude=3), "exclude must be .*a list, not 3"),
        (lambda frame: postsharpe.assess(frame, header_line=True), "header_line must be a whole number"),
        (lambda frame: postsharpe.rank_teams([frame]), "teams must be .*dict.*, not a list"),
        (lambda frame: postsharpe.assess_sharpes(annual=[1, 2]), "missing .*'n_obs'"),
        (lambda frame: postsharpe.run("ranking", workers="2"), "workers must be a whole number, not '2'"),
        (lambda frame: postsharpe.run("ranking", corners=float("inf")), "corners must be a whole number, not inf"),
        (lambda frame: postsharpe.status(db=None), "db must be text or a path, not None"),
        (lambda frame: postsharpe.table(["ranking"]), "sweep must be text, not a list"),
        (lambda frame: postsharpe.report(["ranking"]), "Each of sweeps must be text, not a list"),
        (lambda frame: postsharpe.sql(frame), "query must be text, not a DataFrame"),
    ],
)
def test_a_wrong_argument_is_named(frame, call, message):
    with pytest.raises(InputError, match=message):
        call(frame)


@pytest.mark.slow
def test_numpy_scalars_are_numbers(db, small):
    assert postsharpe.plan("ranking", corners=np.int64(3), replicates=np.uint8(2)).simulations[0] == 3 * 15 * 2
    fill(db, small)
    replayed = postsharpe.replay("small", np.int32(5), np.int64(1), np.str_("biased"), db=db)
    stored = postsharpe.sql("FROM results WHERE cell = 5 AND replicate = 1 AND estimator = 'biased'", db=db)
    assert replayed["estimate"] == stored.estimate[0]


def test_errors_name_keywords_and_end_at_the_callers_line(frame):
    with pytest.raises(InputError, match='values="prices"') as caught:
        postsharpe.assess(100 * (1 + frame).cumprod())
    assert "--" not in str(caught.value)
    assert [entry.path.name for entry in caught.traceback] == ["test_calls.py", "_public.py"]


def test_warnings_name_keywords_and_point_at_the_callers_line(frame, tmp_path):
    undated = frame.reset_index(drop=True)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        postsharpe.assess(undated)
        postsharpe.rank_teams({"a": undated})
        postsharpe.plan(write(tmp_path / "s.toml", SMALL + "level = 1"))
    assert {(warning.filename, warning.category) for warning in caught} == {(__file__, UserWarning)}
    assert len({warning.lineno for warning in caught}) == 3
    assert "periods_per_year" in str(caught[0].message)
    assert not any("--" in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("message", "spelt"),
    [
        ("Give --header-line 3 or --address local.", 'Give header_line=3 or address="local".'),
        ("Give --db a file name (--out).", "Give `db` a file name (`out`)."),
        ("The winner's column '--level x' needs --keep.", "The winner's column '--level x' needs `keep`."),
        ("Use --sweep, or: postsharpe resume --db x", "Use `sweep`, or: postsharpe resume --db x"),
        ("a--b.csv and --draft.csv stay", "a--b.csv and --draft.csv stay"),
    ],
)
def test_only_our_flags_are_respelt(message, spelt):
    assert for_caller(message) == spelt
    with as_command():
        assert for_caller(message) == message


@pytest.mark.slow
def test_quiet_prints_nothing(db, small, tmp_path, capfd):
    postsharpe.run(small, db=db, corners=1, workers=1, quiet=True)
    postsharpe.report(db=db, out=tmp_path / "r.html", quiet=True)
    assert capfd.readouterr() == ("", "")
    postsharpe.report(db=db, out=tmp_path / "r.html")
    assert "Drawing" in capfd.readouterr().err
