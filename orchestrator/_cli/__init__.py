"""The `postsharpe` command. Commands are thin, and import what they need only when they run."""

import signal
import sys
from collections.abc import Callable

import typer

from estimators import InputError, PostsharpeError

from .._render import say
from . import results, sweeps
from .estimate import estimate

app = typer.Typer(
    help="What Sharpe ratio to expect from the best of many backtests, and simulations that test the answer.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

_COMMANDS: list[Callable[..., None]] = [
    estimate,
    sweeps.run,
    sweeps.resume,
    results.status,
    results.studies,
    results.table,
    results.sql,
    results.compare,
    results.report,
    sweeps.replay,
    sweeps.delete,
]
for _command in _COMMANDS:
    app.command()(_command)


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        app()
    except KeyboardInterrupt:
        sys.exit(130)
    except PostsharpeError as error:
        say(f"Error: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
    except OSError as error:
        say(f"Error: {error}. Check the path, its permissions and the free space.")
        sys.exit(1)
