"""The list of commands, and how they end."""

import gc
import signal
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from estimators import InputError, PostsharpeError
from orchestrator.display import as_command, say
from postsharpe import __version__
from postsharpe.cli.estimate import estimate, inspect
from postsharpe.cli.studies import studies
from postsharpe.cli.verify import verify

from . import results, sweeps
from ._command import Command

app = typer.Typer(
    help="Correct the best of many backtests for luck, and run the simulations that test the correction.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

_COMMANDS: list[Callable[..., None]] = [
    estimate,
    inspect,
    sweeps.run,
    sweeps.resume,
    sweeps.merge,
    results.status,
    studies,
    results.table,
    results.sql,
    results.compare,
    results.report,
    sweeps.replay,
    verify,
    sweeps.delete,
]
for _command in _COMMANDS:
    app.command(cls=Command)(_command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"postsharpe {__version__}")
        raise typer.Exit


@app.callback()
def _start(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", help="Print the version and exit.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    context.with_resource(as_command())


@as_command()
def run_command() -> None:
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
    finally:
        gc.freeze()  # The collection at exit would take a fifth of a second, to no purpose.
