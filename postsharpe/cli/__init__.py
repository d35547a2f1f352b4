"""The `postsharpe` command. Commands are thin, and import what they need only when they run."""

import sys

from postsharpe import refuse_shadowed_packages


def main() -> None:
    try:
        refuse_shadowed_packages()
    except ImportError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    from ._app import run_command

    run_command()
