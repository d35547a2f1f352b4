"""The command that checks a store's results."""

from contextlib import nullcontext
from typing import Annotated

import typer

from estimators import InputError
from orchestrator.display import Format, quietly, say
from postsharpe._verifying import DEFAULT_SAMPLE, verify_stored

from ._shared import DB, Db, FormatOption, print_table


def verify(
    sweep: Annotated[str | None, typer.Argument(help="The sweep to check [default: every one].")] = None,
    db: Db = DB,
    sample: Annotated[
        str, typer.Option(help="How many results of each estimator to recompute, or all.", metavar="N|all")
    ] = str(DEFAULT_SAMPLE),
    timeout: Annotated[
        float | None,
        typer.Option(help="The longest that one call of a plug-in may take [default: 20].", metavar="SECONDS"),
    ] = None,
    form: FormatOption = Format.table,
    quiet: Annotated[bool, typer.Option("--quiet", help="Print only results, warnings and errors.")] = False,
) -> None:
    """Recompute stored results, and count those that differ. Nothing is written.

    Plug-ins run from their files, and never from the store. The exit code is 1 if any result differs, or else 2 if
    an estimator could not be checked.
    """
    with quietly() if quiet else nullcontext():
        table, unchecked = verify_stored(sweep, db, sample, timeout)
        print_table(table, form)
        if any(record["differing"] for record in table.records()):
            raise typer.Exit(1)
        if unchecked:
            raise InputError(f"No result differs, but these could not be checked: {', '.join(unchecked)}.")
        say(f"All {sum(record['checked'] for record in table.records()):,} results that were recomputed are the same.")
