import base64
import html
import re

import numpy as np
import pytest
from matplotlib.figure import Figure

import postsharpe
from tests.support import fill, write


@pytest.mark.slow
def test_the_report_has_the_papers_figures_and_tables(paper, tmp_path):
    page = postsharpe.report(db=paper, out=tmp_path / "paper.html").read_text(encoding="utf-8")
    files = {file.stem: file.read_bytes() for file in (tmp_path / "paper_figures").iterdir()}
    expected = {f"accuracy.{m}-spread-by-{by}" for m in ("bias", "rmse") for by in ("n_strategies", "n_days")}
    expected |= {"accuracy.rmse-years-by-spread", "accuracy.regret"}
    expected |= {
        f"{name}.{m}-{x}"
        for m in ("bias", "rmse")
        for name, x in (("accuracy-fixed", "level"), ("accuracy-correlated", "rho"))
    }
    expected |= {
        f"{name}.rank-{by}" for name in ("ranking", "ranking-correlated") for by in ("n_days", "n_strategies", "spread")
    }
    assert expected | {"ranking-correlated.rank-rho"} <= set(files)
    embedded = re.findall(r'src="data:image/png;base64,(.*?)"', page)
    assert sorted(map(base64.b64decode, embedded)) == sorted(files.values())
    assert all(link.startswith(("data:", "#")) for link in re.findall(r'(?:src|href)="(.*?)"', page))
    assert page.count("beside the paper") == 8
    assert "polyhedral estimators are left off" in page
    assert "<td>adaptive</td>" in page
    leader = postsharpe.table("ranking", db=paper).iloc[0]
    sentence = (
        f"{leader.estimator} ranks winners best, with Kendall's tau {leader.kendall:.3f} ± {leader.kendall_se:.3f}"
    )
    assert sentence in html.unescape(page[: page.index("<img")])


OWN = """
    def zero(sharpes, n_obs): return 0
    def broken(sharpes, n_obs): return 1 / 0
    def scaled(sharpes, n_obs, share, note=""): return share * sharpes.max()
"""
GRID = "replicates = 3\nn_strategies = 5\nn_days = 20\n"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "figures"),
    [
        (GRID + "spread = 1", "bias-n_strategies rmse-n_strategies regret"),
        (
            GRID.replace("= 3", "= 1") + 'spread = [0, 1]\nlevel = [1, 2]\nlayouts = ["uniform", "one_good"]',
            "bias-spread rmse-spread bias-level rmse-level regret",
        ),
        (GRID + 'spread = 1\nestimators = ["polyhedral_mle"]', ""),
        (
            GRID + 'level = 0\nlayouts = "all_good"\nestimators = ["own:zero", "own:broken"]',
            "bias-n_strategies rmse-n_strategies regret",
        ),
        (
            GRID + 'spread = [0, 1]\nsampler = "literal"\nreturns = ["gaussian", "clustered(2)"]\nintervals = "all"',
            "bias-spread-by-returns rmse-spread-by-returns error-returns coverage-returns regret",
        ),
        (
            GRID + 'corners = 9\nspread = { uniform = [0, 3] }\nlevel = 1\nlayouts = ["uniform", "one_good"]',
            "rank-spread",
        ),
        (
            GRID + 'corners = 9\nspread = 1\nestimators = "own:scaled"\nparameters.share = { uniform = [0, 1] }',
            "rank-share error-share",
        ),
    ],
)
def test_the_report_works_for_own_studies_whole_partial_and_empty(db, tmp_path, text, figures):
    write(tmp_path / "own.py", OWN)
    study = write(tmp_path / "own.toml", text)
    name = "<script>$x$ & ../y"
    fill(db, study, name)
    fill(db, study, "partial", tasks=1, replicates=200)
    fill(db, study, "empty", tasks=0)
    page = postsharpe.report(db=db, out=tmp_path / "out" / "r.html").read_text(encoding="utf-8")
    assert "<script>" not in page
    assert html.escape(name) in page
    assert "&#39;partial&#39; is unfinished" in page
    assert "There are no results yet." in page
    assert not re.search(r"\b(nan|None)\b", re.sub(r'src=".*?"', "", page))
    drawn = {file.relative_to(tmp_path).as_posix() for file in tmp_path.rglob("*.png") if "partial" not in file.name}
    assert drawn == {f"out/r_figures/script-x-y.{slug}.png" for slug in figures.split()}
    assert page.count("<img") == len(list(tmp_path.rglob("*.png")))


def test_the_figures_draw_the_tables_values(db, tmp_path, monkeypatch):
    write(tmp_path / "own.py", OWN)
    text = GRID + 'spread = [0.5, 1]\nestimators = "own:scaled"\nparameters.share = [0, 0.5, 1]'
    fill(db, write(tmp_path / "own.toml", text))
    lines, save = [], Figure.savefig

    def note_and_save(figure, *args, **kwargs):
        lines.append([axes.lines[0 if len(figure.axes) > 1 else -1].get_ydata() for axes in figure.axes])
        save(figure, *args, **kwargs)

    monkeypatch.setattr(Figure, "savefig", note_and_save)
    page = postsharpe.report(db=db, out=tmp_path / "r.html").read_text(encoding="utf-8")
    drawn = dict(zip(re.findall(r"<code>own\.(.*?)\.png", page), lines, strict=True))
    errors = postsharpe.table("own", by="share", show="error", db=db)
    np.testing.assert_allclose(drawn["error-share"], [errors.bias, errors.rmse])
    cells = postsharpe.sql("FROM accuracy WHERE parameters['share'] = 0.5 ORDER BY spread", db=db)
    np.testing.assert_allclose(drawn["rmse-spread"], [cells.rmse])
    assert "share = 0.5" in page


@pytest.mark.slow
def test_a_dozen_long_names_fit_whole_in_every_figure(db, tmp_path, monkeypatch):
    write(tmp_path / "own.py", OWN)
    variants = "own:scaled(share=[0.1, 0.2, 0.3, 0.4, 0.5, 0.6], note=['a long remark, in [brackets]', '<b>'])"
    text = GRID + f'spread = 1\nlayouts = ["gaussian", "uniform"]\ntables = "error"\nestimators = ["{variants}"]'
    fill(db, write(tmp_path / "own.toml", text))
    names, seen, save = set(postsharpe.table("own", db=db).estimator), [], Figure.savefig

    def save_and_measure(figure, *args, **kwargs):
        save(figure, *args, **kwargs)
        texts = figure.legends[0].get_texts() if figure.legends else figure.axes[0].get_yticklabels()
        assert {" ".join(text.get_text().split()) for text in texts} == names
        for box in (text.get_window_extent() for text in texts):
            assert figure.bbox.count_contains(box.get_points()) == 2
            assert not any(box.overlaps(axes.bbox) for axes in figure.axes)
        seen.append(figure)

    monkeypatch.setattr(Figure, "savefig", save_and_measure)
    page = postsharpe.report(db=db, out=tmp_path / "r.html").read_text(encoding="utf-8")
    assert (len(names), len(seen)) == (12, 5)
    assert all(f"<td>{name}</td>" in html.unescape(page) for name in names)
    assert "'<b>'" not in page
    gaps = [line.get_xdata()[0] for line in seen[0].axes[0].lines[1:]]
    np.testing.assert_allclose(np.array(gaps, float), postsharpe.table("own", show="error", db=db).rmse_gap)


@pytest.mark.slow
@pytest.mark.parametrize(("form", "mark"), [("pdf", b"%PDF"), ("svg", b"<svg")])
def test_figures_are_saved_in_the_format_asked_for(db, tmp_path, form, mark):
    fill(db, write(tmp_path / "s.toml", GRID + "corners = 9\nspread = { uniform = [0, 1] }"), estimators="sure")
    page = postsharpe.report(db=db, out=tmp_path / "r.html", figures=form).read_text(encoding="utf-8")
    [file] = (tmp_path / "r_figures").iterdir()
    assert file.name == f"s.rank-spread.{form}"
    assert mark in file.read_bytes()[:300]
    assert base64.b64decode(re.search('base64,(.*?)"', page)[1]).startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"out": "notes"}, "is no report"),
        ({"out": "."}, "is no report"),
        ({"out": "data.html"}, "no HTML file"),
        ({"out": "link.html"}, "is an input"),
        ({"figures": "jpg"}, "png"),
    ],
)
def test_a_report_that_is_refused_writes_nothing(paper, tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "data.html", "a,b")
    write(tmp_path / "notes", "<!DOCTYPE html><title>Mine</title>")
    (tmp_path / "link.html").symlink_to(paper)
    with pytest.raises(postsharpe.InputError, match=message):
        postsharpe.report(db=paper, **options)
    assert sorted(file.name for file in tmp_path.iterdir()) == ["data.html", "link.html", "notes"]


def test_a_report_takes_any_name_and_replaces_an_earlier_report(db, small, tmp_path):
    for name in ("first", "second"):
        fill(db, small, name, tasks=0)
        assert f'id="{name}"' in postsharpe.report(name, db=db, out=tmp_path / "page").read_text(encoding="utf-8")


def test_a_selection_rule_is_not_taken_for_the_papers(db, tmp_path):
    write(tmp_path / "own.py", OWN)
    study = write(tmp_path / "s.toml", postsharpe.study_toml("ranking") + '\nselection = "own:zero"')
    fill(db, study, corners=1, replicates=1, estimators="biased")
    with pytest.raises(postsharpe.InputError, match="picks by 'own:zero'"):
        postsharpe.compare("s", db=db)
    page = postsharpe.report(db=db, out=tmp_path / "r.html").read_text(encoding="utf-8")
    assert "selected by own:zero" in page
    assert "beside the paper" not in page
