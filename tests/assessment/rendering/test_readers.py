"""The page speaks to people who never ran the command."""

import re

import pytest

from postsharpe import rank_teams
from postsharpe.assessment.rendering._readers import short_names, without_flags


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("No rate is subtracted (--risk-free-annual, --risk-free-column).", "No rate is subtracted."),
        (
            "It is 1.5. If more were tried, it is less: give --trials. Or --trials 5.",
            "It is 1.5. If more were tried, it is less.",
        ),
        ("It is rare; check --values. It may be right.", "It is rare. It may be right."),
        ("It is odd. Give --keep; that will do. It is kept.", "It is odd. It is kept."),
        ("--risk-free-annual 3 is high.", "The setting “risk free annual” 3 is high."),
        ("Counted 'run --fast. (--x)' as a strategy's. Use --exclude.", "Counted 'run --fast. (--x)' as a strategy's."),
        ("", ""),
    ],
)
def test_what_to_type_is_left_out_and_what_was_found_stays(message, shown):
    assert without_flags(message) == shown


@pytest.mark.parametrize(
    ("sources", "names"),
    [
        (["/home/a/runs/grid.csv"], ["grid.csv"]),
        (["/runs/alice/r.csv", "/runs/bob/r.csv"], ["alice/r.csv", "bob/r.csv"]),
        (["Long/Short", "old/bob.xlsx", "3 files in /runs/carol"], ["Long/Short", "bob.xlsx", "3 files in carol"]),
        (["DataFrame"], ["DataFrame"]),
    ],
)
def test_a_file_is_named_by_as_little_of_its_path_as_tells_it_apart(sources, names):
    assert short_names(sources) == names


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_page_with_warnings_and_advice_has_no_flag_and_no_whole_path(frame, tmp_path):
    alike = frame - frame.mean() + 0.2 * frame.std()
    for name, returns in (("alice", alike), ("bob", frame.assign(benchmark=frame.iloc[::-1, 1].to_numpy()))):
        returns.to_csv(tmp_path / f"{name}.csv")
    teams = rank_teams([tmp_path / "alice.csv", tmp_path / "bob.csv"], report=tmp_path / "page.html")
    text = re.sub(r"<[^>]*>", " ", (tmp_path / "page.html").read_text(encoding="utf-8"))
    assert all(team.warnings and str(tmp_path) in team.source for team in teams)
    assert all(words in text for words in ("alice.csv", "closer together", "tried in all.", "named like a benchmark"))
    assert not re.search(r"--[a-z]|`", text)
    assert tmp_path.name not in text
