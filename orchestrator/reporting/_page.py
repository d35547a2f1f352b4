"""Putting the report together, and writing it."""

import base64
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

from jinja2 import Environment, StrictUndefined

from estimators import InputError, suggest
from orchestrator.calling import public
from orchestrator.display import FIGURE_FORMATS, Picture, Table, groups_down, house_style, printable, say, styles_for
from orchestrator.files import page_path, replacing, write_page
from orchestrator.planning import stored_study_text
from orchestrator.store import DEFAULT_DB, PathLike, all_sweeps, get_sweep, reading, store_path
from workers import Series, is_plugin
from workers.system import shell_command

from ._cell_figures import cell_figures
from ._conclusion import conclude
from ._gather import Findings, gather
from ._group_figures import gap_figures, group_figures

_TITLE = "Post-selection Sharpe ratios"


def _shown(title: str, table: Table) -> dict[str, Any]:
    table = table.without_zeros("failed")
    grid = groups_down(table, 3)
    head, *body = grid.lines
    return {"title": title, "head": head, "body": body, "right": grid.right, "bold": grid.bold, "grouped": table.axes}


def _tables(findings: Findings) -> Iterator[dict[str, Any]]:
    def titled(title: str, by: str | None) -> str:
        return f"{title}, by {by}" if by else f"{title}, overall"

    published = findings.comparison.records() if findings.comparison else []
    for by, table in findings.ranks.items():
        rows = [row | {by or "": row["group"]} for row in published if row["grouping"] == (by or "overall")]
        if not rows or findings.comparison is None:
            yield _shown(titled("Rank correlation", by), table)
            continue
        # Our order, with estimators that the paper lacks left in.
        theirs = {(row["group"], row["estimator"]): row for row in rows}
        records = [theirs.get((str(row.get(by or "", "all")), row["estimator"]), {}) | row for row in table.records()]
        columns = [*([by] if by else []), *findings.comparison.columns[2:]]
        yield _shown(
            titled("Rank correlation", by) + ", beside the paper",
            replace(table, columns=columns, rows=Table.of(columns, records).rows),
        )
    for by, table in findings.errors.items():
        yield _shown(titled("Bias and RMSE", by), table)
    for by, table in findings.coverage.items():
        yield _shown(titled("Interval coverage and width", by), table)


def _replication(findings: Findings, store: str, stem: str) -> dict[str, Any]:
    """Return what the page says of how to compute a sweep again, from a folder that holds the store."""
    sweep = findings.sweep
    named = ["--db", store, "--", sweep.name] if sweep.name.startswith("-") else [sweep.name, "--db", store]
    population = " --population RETURNS" if sweep.study.get("population") else ""
    files = defaultdict(list)
    for plugin, file, text in findings.sources:
        files[file, text].append(plugin)
    own = (Series.of(part).function for part in sweep.fingerprint.parts if is_plugin(part))
    return {
        "verify": shell_command(["postsharpe", "verify", "--sample", "all", *named]),
        "run": f"{shell_command(['postsharpe', 'studies', *named])} > {stem}-again.toml\n"
        f"postsharpe run {stem}-again.toml --db {stem}-again.duckdb{population}",
        "design": stored_study_text(sweep),
        "versions": findings.versions,
        "files": files,
        "without_source": sorted(set(own).difference(*files.values())),
    }


def _saved(picture: Picture, stem: Path, form: str) -> dict[str, str]:
    """Write a figure's file, and return what the page needs. The page itself always holds a PNG."""
    png = picture.to_bytes("png")
    file = stem.with_name(f"{stem.name}.{picture.slug}.{form}")
    with replacing(file) as draft:
        draft.write_bytes(png if form == "png" else picture.to_bytes(form))
    return {"caption": picture.caption, "file": file.name, "data": base64.b64encode(png).decode()}


def _write(path: Path, names: Sequence[str], out: Path, form: str) -> None:
    page = page_path(out, [path], title=_TITLE)
    folder = out.with_name(f"{out.stem}_figures")
    with reading(path) as connection:
        sweeps = [get_sweep(connection, name) for name in dict.fromkeys(names or all_sweeps(connection))]
        if not sweeps:
            raise InputError("The store holds no sweep. Start one with: postsharpe run ranking")
        gathered = [gather(connection, sweep) for sweep in sweeps]
    styles = styles_for(name for sweep in sweeps for name in sweep.study["estimators"])
    interval_styles = styles_for(name for sweep in sweeps for name in sweep.study["intervals"])
    sections, stems = [], set()
    for findings in gathered:
        sweep = findings.sweep
        stem = re.sub(r"[^a-z0-9]+", "-", sweep.name.lower()).strip("-")[:60] or "sweep"
        while stem in stems:
            stem += "_"
        stems.add(stem)
        say(f"Drawing {sweep.name}.")
        with house_style():
            pictures = chain(
                gap_figures(findings, styles),
                group_figures(findings, styles, interval_styles),
                cell_figures(findings, styles),
            )
            figures = [_saved(picture, folder / stem, form) for picture in pictures]
        sections.append(
            {
                "name": sweep.name,
                "anchor": stem,
                "description": sweep.study["description"],
                "selection": sweep.study.get("selection"),
                "simulations": sweep.simulations,
                "warnings": findings.ranks[None].notes,
                "conclusion": conclude(findings),
                "figures": figures,
                "tables": list(_tables(findings)),
                "replication": _replication(findings, path.name, stem),
            }
        )
    source = Path(__file__).with_name("report.html.j2").read_text(encoding="utf-8")
    template = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True).from_string(source)
    write_page(page, printable(template.render(title=_TITLE, sections=sections, folder=folder.name)))


@public
def report(
    *sweeps: str, out: PathLike = "report.html", figures: str = "png", db: PathLike = DEFAULT_DB, quiet: bool = False
) -> Path:
    """Write one self-contained HTML file on some sweeps, and its figures as files in a folder beside it.

    The page includes each sweep's design, its plug-ins' source, and the commands that reproduce it.

    Parameters
    ----------
    *sweeps : str
        The sweeps to cover; by default all.
    out : path
        The page. An existing file is replaced only if it is a report, or is HTML by both its name and its content.
    figures : str
        The format of the figures' files: "png", "pdf" or "svg".
    db : path
        The store.
    quiet : bool
        Print no progress.

    Returns
    -------
    Path
        The page.

    Examples
    --------
    >>> import postsharpe
    >>> names = postsharpe.run("ranking", sweep="brief", corners=4, quiet=True)
    >>> postsharpe.report(*names, out="brief.html", quiet=True).name
    'brief.html'
    """
    if figures not in FIGURE_FORMATS:
        raise InputError(f"--figures cannot be {figures!r}. {suggest(figures, FIGURE_FORMATS)}")
    page = Path(out).expanduser()
    _write(store_path(db), sweeps, page, figures)
    return page
