"""The command that lists and prints studies."""

from pathlib import Path
from typing import Annotated

import typer

import postsharpe
from orchestrator import planning
from orchestrator.display import Format

from ._shared import FormatOption, print_table


def studies(
    name: Annotated[str | None, typer.Argument(help="A study, or with --db a sweep, to print as TOML.")] = None,
    db: Annotated[Path | None, typer.Option("--db", help="A store, whose sweeps are meant instead.")] = None,
    form: FormatOption = Format.table,
) -> None:
    """List the built-in studies or a store's sweeps, or print one as TOML that `run` takes.

    Examples:
    postsharpe studies ranking > mine.toml
    postsharpe studies mine --db results.duckdb > again.toml
    """
    if name is None:
        print_table(planning.study_rows(db), form)
    else:
        # TOML is UTF-8, whatever encoding the system gives a redirected stream.
        typer.echo(postsharpe.study_toml(name, db=db).encode(), nl=False)
