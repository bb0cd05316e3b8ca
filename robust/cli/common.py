"""What the commands share: the Typer application, arguments and messages."""

from typing import Annotated

import typer

cli = typer.Typer(
    help="Grid plans that hold up when things go wrong.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

CaseArgument = Annotated[
    str, typer.Argument(metavar="CASE", help="A folder, a workbook, or a bundled case's name.")
]


def say(message: object) -> None:
    """Messages go to standard error, so that standard output holds only results."""
    typer.echo(str(message), err=True)
