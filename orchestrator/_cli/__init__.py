"""The `postsharpe` command. Commands are thin, and import what they need only when they run."""

import os
import sys

import typer

from estimators import InputError, PostsharpeError

from .._render import say

app = typer.Typer(
    help="What Sharpe ratio to expect from the best of many backtests, and simulations that test the answer.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


@app.callback()
def _root() -> None:
    pass


if os.path.exists(os.path.join(os.path.dirname(__file__), "estimate.py")):
    from .estimate import estimate

    app.command()(estimate)


def main() -> None:
    try:
        app()
    except PostsharpeError as error:
        say(f"Error: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
