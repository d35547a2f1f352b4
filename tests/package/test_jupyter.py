"""In a real Jupyter kernel, where DuckDB and Ray behave differently than in a script."""

import nbformat
import pytest
from nbclient import NotebookClient

from tests.support import ROOT, query

STUDY = """
def half(sharpes, n_obs):
    return sharpes.max() / 2

study = {"n_strategies": 5, "n_days": 100, "spread": 0.5, "replicates": 3, "estimators": ["biased", half]}
postsharpe.run(study, quiet=True)
"""


def outputs(folder, *cells):
    """Run cells in a new kernel, and return what each shows."""
    first = "import postsharpe, warnings; warnings.filterwarnings('ignore', 'Ray .* has no token authentication')"
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, [first, *cells])))
    NotebookClient(notebook, timeout=120, resources={"metadata": {"path": str(folder)}}).execute()
    return [cell.outputs for cell in notebook.cells[1:]]


@pytest.mark.slow
def test_an_assessment_shows_itself_and_a_study_runs_and_grows_in_a_new_kernel(tmp_path, db):
    assess = f"result = postsharpe.assess({str(ROOT / 'examples' / 'grid.csv')!r}); result"
    [page], [figure], [names] = outputs(tmp_path, assess, "result.plot()", STUDY)
    assert "fast=15, slow=30" in page.data["text/html"]
    assert "image/png" in figure.data
    assert names.data["text/plain"] == "['study']"

    count = "int(postsharpe.sql('SELECT count(*) AS n FROM results').n[0])"
    _, [shown] = outputs(tmp_path, STUDY.replace('"replicates": 3', '"replicates": 5'), count)
    assert shown.data["text/plain"] == "10"
    assert query(db, "SELECT sum(failed + pending) FROM progress") == [(0,)]
