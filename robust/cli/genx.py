"""`robust-grid import-genx`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from robust.cli.common import cli, say, say_kept, warn


class Operations(StrEnum):
    SIMPLE = "simple"
    AS_SET = "as-set"


@cli.command("import-genx")
def import_genx_command(
    source: Annotated[Path, typer.Argument(help="A GenX case: a folder or a zip file.")],
    out: Annotated[Path, typer.Argument(help="The folder, or .xlsx workbook, to write.")],
    operations: Annotated[
        Operations,
        typer.Option(help="as-set follows the source. simple: no commitment, ramps or reserves."),
    ] = Operations.AS_SET,
    extend: Annotated[
        str | None,
        typer.Option(
            metavar="cpuc|FILE",
            help="Stretch its one year to two stages by an assumptions file: cpuc, "
            "cpuc-paper, cpuc-four-years, or your own.",
        ),
    ] = None,
) -> None:
    """Turn a GenX case into one of ours."""
    from robust.case.checks import check_case
    from robust.files.io import write_case
    from robust.importers.findings import WARNING
    from robust.importers.genx import import_genx

    case = import_genx(source, operations.value, extend)
    say_kept(write_case(case, out))
    for note in case.settings.notes:
        say(note if note.startswith(WARNING) else f"Note: {note}")
    warn(check_case(case))
    year = int(case.years.index[0])
    counts = {
        "days": case.tables["hours"]["day"].nunique(),
        **{name: len(case.table(name, year)) for name in _COUNTED},
        "uncertainties": len(case.uncertainties),
    }
    contents = ", ".join(f"{name} {count:,}" for name, count in counts.items() if count)
    say(f"Wrote {out}, for {' and '.join(map(str, case.years.index))}: {contents}.")


_COUNTED = ("zones", "resources", "sites", "upgrades", "areas", "rules")
