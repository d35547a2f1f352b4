"""The page, the notebook display and the figure."""

import base64
import io
import re
from html.parser import HTMLParser
from itertools import product
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from estimators import InputError
from postsharpe import assess, assess_sharpes, rank_teams
from postsharpe.cli._app import app

HOSTILE = ["<script>alert(1)</script>", '$\\frac{$ & "', "{{ 7 * 7 }}\x1b", "</style><img src=x>"]


class Page(HTMLParser):
    """What a browser would find: the tags, the text, and each picture's text by its title."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.text, self.pictures = set(), [], "", []
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        given = dict(attrs)
        self.tags.add(tag)
        self.links += [given[key] for key in ("src", "href") if key in given]
        if tag == "img":
            drawing = ElementTree.fromstring(base64.b64decode(given["src"].partition(",")[2]))
            self.pictures.append((given["alt"], [text.text for text in drawing.findall(".//{*}text")]))

    def handle_data(self, data):
        self.text += data


@pytest.fixture
def panels():
    """Draw a result, and return its first axes under each title."""
    matplotlib.use("agg")
    from matplotlib import pyplot

    yield lambda result: {part.get_suptitle(): part.axes[0] for part in result.plot().subfigs if part.axes}
    pyplot.close("all")


def sharpes(points):
    ratios = {", ".join(f"{key}={value}" for key, value in point.items()): ratio for point, ratio in points}
    return assess_sharpes(annual=ratios, n_obs=1000, rho=0.5)


def test_the_command_writes_one_page_in_which_names_stay_text(frame, tmp_path):
    frame.set_axis(HOSTILE, axis=1).to_csv(source := tmp_path / "<b>.csv")
    out = tmp_path / "new" / "page.html"
    done = CliRunner().invoke(app, ["estimate", str(source), "--report", str(out)], catch_exceptions=False)
    result, page = assess(source), Page(out.read_text(encoding="utf-8"))
    assert "Corrected Sharpe ratio" in done.stdout
    assert list(out.parent.iterdir()) == [out]
    assert out.read_text(encoding="utf-8") == result.to_html()
    assert all(link.startswith("data:") for link in page.links)
    titles = [
        "Observed and corrected",
        "Past and future",
        "The forecast",
        "Era by era",
        "Against luck",
        "In sample against out of sample",
    ]
    assert [title for title, _ in page.pictures] == titles
    assert {HOSTILE[0], HOSTILE[1]} <= set(page.pictures[0][1])
    for shown in (page, Page(result._repr_html_())):
        assert "script" not in shown.tags
        expected = [f"{result.estimate:.2f}", result.verdict.partition(".")[0], "Returns run from 2023-01-02"]
        assert all(text in shown.text for text in [*expected, *(name.replace("\x1b", r"\x1b") for name in HOSTILE)])


def test_teams_share_a_page_with_or_without_returns(frame, tmp_path):
    teams = {"<i>Bob": assess_sharpes(annual=[0.1, 0.2], n_obs=500), "Alice": frame.head(31)}
    first, second = rank_teams(teams, report=tmp_path / "teams.html", quiet=True)
    page = Page((tmp_path / "teams.html").read_text(encoding="utf-8"))
    assert re.search(rf"{first.source} ranks first.*1\. {first.source}.*2\. {second.source}", page.text, re.DOTALL)
    assert {"Alice", "<i>Bob"} <= set(page.pictures[0][1])
    assert "need the strategies' returns" in page.text
    assert "at least 32 returns" in page.text


def test_only_a_page_is_ever_replaced(frame, tmp_path):
    frame.to_csv(source := tmp_path / "returns.html")
    (tmp_path / "folder.html").mkdir()
    (tmp_path / "notes.txt").write_text("<keep>")
    (tmp_path / "data.html").write_text("a,b")
    (tmp_path / "link.html").symlink_to(tmp_path / "notes.txt")
    before = {path: path.read_bytes() for path in tmp_path.iterdir() if path.is_file()}
    for name in ("returns.html", "folder.html", "notes.txt", "data.html", "link.html", "new.pdf", "notes.txt/a.html"):
        with pytest.raises(InputError, match=r"left alone|not written|Cannot write"):
            assess(source, report=tmp_path / name)
    assert {path: path.read_bytes() for path in tmp_path.iterdir() if path.is_file()} == before
    (page := tmp_path / "old.html").write_text("<!DOCTYPE html>")
    assert assess_sharpes(annual=[1, 2], n_obs=99).to_html(page) == page.read_text(encoding="utf-8")


def test_the_figure_shows_the_results_own_numbers(frame, panels):
    result = assess(frame.set_axis(HOSTILE, axis=1))
    drawn, table = panels(result), result.to_frame()
    lines = {line.get_label(): line for axes in drawn.values() for line in axes.lines}
    observed, expected = (line.get_xdata() for line in drawn["Observed and corrected"].lines[1:])
    assert (list(observed), list(expected)) == (list(table.observed), list(table.estimate))
    # At 10% volatility, a year adds a tenth of the Sharpe ratio. The backtest has 120 days, and 60 lie ahead.
    past, ahead = lines["selected"].get_ydata()[-1], lines["forecast"].get_ydata()[-1]
    assert past == pytest.approx(0.1 * result.observed * 120 / 252)
    assert ahead - past == pytest.approx(0.1 * result.forecast["estimate"] * 60 / 252)
    drawn["Against luck"].figure.figure.savefig(io.BytesIO(), dpi=30)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_heat_map_is_the_slice_through_the_winner(panels):
    grid = product([5, 10, 20], [50, 100, 150, 200], ["a", "b"])
    result = sharpes(({"fast": f, "slow": s, "kind": k}, f / 20 - s / 500 - (k == "a")) for f, s, k in grid)
    assert result.parameters == result.to_dict()["parameters"] == {"fast": 20, "slow": 50, "kind": "b"}
    assert result.to_frame().iloc[0][["fast", "slow", "kind"]].tolist() == [20, 50, "b"]
    axes = panels(result)["Observed, by parameters"]
    assert (axes.get_ylabel(), axes.get_xlabel()) == ("fast", "slow")
    assert np.asarray(axes.images[0].get_array()) == pytest.approx(
        np.subtract.outer([0.25, 0.5, 1], [0.1, 0.2, 0.3, 0.4])
    )


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_random_search_is_dots_and_one_parameter_no_map(panels):
    draws = np.random.default_rng(0).random((30, 3)).round(4)
    axes = panels(sharpes(({"a": a, "b": b}, ratio) for a, b, ratio in draws))["Observed, by parameters"]
    assert sorted(axes.collections[0].get_array()) == pytest.approx(sorted(draws[:, 2]))
    assert "Observed, by parameters" not in panels(sharpes(({"a": a, "b": 1}, ratio) for a, _, ratio in draws))


def test_a_grid_of_returns_gets_both_heat_maps(panels):
    columns = pd.MultiIndex.from_product([[1, 2], [0.1, 0.2, 0.3]], names=["look", "band"])
    result = assess(
        pd.DataFrame(np.random.default_rng(0).normal(0, 0.01, (99, 6)), columns=columns), periods_per_year=12
    )
    shown = panels(result)["Corrected, by parameters"].images[0].get_array()
    assert np.asarray(shown) == pytest.approx(result.to_frame().pivot(index="look", columns="band").estimate.to_numpy())
