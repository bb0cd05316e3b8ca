"""The commands for representative days."""

from typing import Annotated

import typer

from robust.cli.common import CaseArgument, OutArgument, cli, load, save, say


@cli.command("reduce-days")
def reduce_days_command(
    case: CaseArgument,
    out: OutArgument,
    days: Annotated[int, typer.Option(help="How many days to keep, the peak day included.")] = 24,
) -> None:
    """Reduce a full hourly year to representative days, and print each series' error as CSV."""
    from robust.files.tables import frame_csv
    from robust.importers.representative_days import reduce_days

    full = load(case)
    reduction = reduce_days(full, days)
    for note in reduction.case.settings.notes[len(full.settings.notes) :]:
        say(f"Note: {note}")
    save(reduction.case, out)
    typer.echo(frame_csv(reduction.errors.round(6)).decode("utf-8-sig"), nl=False)
