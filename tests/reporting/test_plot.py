"""What `table --plot` draws."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import postsharpe
from orchestrator.analysis._statistics import margin

pytestmark = pytest.mark.slow


@pytest.fixture
def drawn(paper, tmp_path, monkeypatch):
    """Return a table and its figure, which is not rendered."""
    figures = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *args, **kwargs: figures.append(figure))
    return lambda **options: (postsharpe.table("ranking", plot=tmp_path / "f.png", db=paper, **options), figures.pop())


def test_dots_have_the_rows_order_names_and_intervals(drawn):
    table, figure = drawn(estimators="sure,biased", label="sure=SURE", statistic="spearman")
    [axes] = figure.axes
    assert [text.get_text() for text in axes.get_yticklabels()] == ["SURE", "biased"]
    bars = [bar.get_segments()[0][:, 0] for bar in axes.collections]
    np.testing.assert_allclose(bars, table[["spearman"]].to_numpy() + np.outer(table.spearman_se, [-1, 1]) * margin(40))


def test_curves_leave_off_what_would_flatten_them_unless_it_is_picked(drawn):
    table, figure = drawn(by="n_days", loss="abs(estimate - truth) AS mae")
    [axes] = figure.axes
    lines = dict(zip((text.get_text().strip() for text in figure.legends[0].get_texts()), axes.lines, strict=True))
    np.testing.assert_allclose(lines["sure"].get_xydata(), table[table.estimator == "sure"][["n_days", "mae"]])
    assert len(lines) == 7
    assert "polyhedral estimators are left off" in table.attrs["notes"][-1]
    assert len(drawn(by="n_days", loss="abs(estimate - truth)", estimators="sure,polyhedral_mle")[1].axes[0].lines) == 2


def test_a_map_hatches_the_leads_that_are_within_the_noise(drawn, paper):
    by = ["layout", "n_days"]
    [axes] = drawn(by=by, show="error", reference="biased", estimators="james_stein,gmleb,sure")[1].axes
    table = postsharpe.table("ranking", by=by, show="error", estimators="james_stein,gmleb,sure", db=paper)
    groups = [rows.sort_values("rmse") for _, rows in table.groupby(by, sort=False)]
    assert [text.get_text() for text in axes.texts] == [rows.estimator.iloc[0] for rows in groups]
    unclear = [n for n, rows in enumerate(groups) if (rows.rmse_gap <= margin(40) * rows.rmse_gap_se)[1:].any()]
    hatched = [round(5 * patch.get_y() + patch.get_x() + 3) for patch in axes.patches if patch.get_hatch()]
    assert hatched == unclear
    assert 0 < len(unclear) < 15
