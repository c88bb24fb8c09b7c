"""The `ambugym` command. Heavy libraries are imported by the command that needs them."""

import io
import sys

import typer

from . import fitting, games, studies

__all__ = ["main"]

_app = typer.Typer(
    help="What hospitals and an ambulance service learn to do to each other. "
    "Start with: ambugym learn busy",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
for _command in (
    games.solve,
    studies.learn,
    studies.tournament,
    studies.sweep,
    games.design,
    games.simulate,
    fitting.fit,
    studies.report,
):
    _app.command()(_command)


def main() -> None:
    """Run the command line."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name may not fit the terminal's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    _app(prog_name="ambugym")
