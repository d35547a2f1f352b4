"""How every command takes its options."""

import typer

from orchestrator.display import as_command
from postsharpe.cli._app import app
from tests.support import cli_json

COMMANDS = typer.main.get_command(app).commands


def test_every_repeated_option_is_warned_of(capsys):
    warned = set()
    for name, command in COMMANDS.items():
        for option in command.params:
            if option.param_type_name == "option" and not option.multiple and not option.is_flag:
                flag = option.opts[0]
                with as_command():
                    command.make_context(name, [flag, "1", f"{flag}=2"], resilient_parsing=True)
                assert f"Warning: {flag} is given 2 times. The last counts: 2." in capsys.readouterr().err
                warned.add(flag)
    assert warned > {"--db", "--estimators", "--show", "--seed", "--out"}


def test_the_last_value_of_a_repeated_option_counts(tmp_path):
    [size] = cli_json("run", "ranking", "--corners", 9, "--corners", 2, "--dry-run", cwd=tmp_path)
    assert size["simulations"] == 2 * 120
