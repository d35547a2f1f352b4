"""The command that lists and prints studies."""

from typing import Annotated

import typer

import postsharpe
from orchestrator import planning
from orchestrator.display import Format

from ._shared import FormatOption, print_table


def studies(
    name: Annotated[str | None, typer.Argument(help="A study to print as TOML.")] = None,
    form: FormatOption = Format.table,
) -> None:
    """List the built-in studies, or print one as TOML to edit."""
    if name is None:
        print_table(planning.study_rows(), form)
    else:
        print(postsharpe.study_toml(name), end="")
