"""The entries that stand in for those that an assumptions file lacks."""

from glob import escape

from robust.case.case import Case
from robust.importers.extend.assumptions import YEARS_APART, Change, Extension, Period


def periods(first: int, second: int) -> tuple[Period, Period]:
    """Each year stands for as many as lie between the two, from itself on."""
    return (
        Period(year=first, stage=1, covers=(first, second - 1)),
        Period(year=second, stage=2, covers=(second, 2 * second - first - 1)),
    )


def with_defaults(case: Case, extension: Extension) -> Extension:
    own_year, planning = int(case.years.index[0]), extension.planning
    years = planning.years or periods(own_year, own_year + YEARS_APART)
    growth = planning.growth
    if planning.load_growth is None and any(c.column == "load_scale" for c in extension.change):
        growth = 0.0
    given = {"years": years, "load_growth": growth}
    if "discount_rate" not in planning.model_fields_set and case.settings.discount_rate is not None:
        given["discount_rate"] = case.settings.discount_rate
    planning = planning.model_copy(update=given)
    name = extension.name or f"{case.name}, {' and '.join(str(p.year) for p in years)}"
    extension = extension.model_copy(update={"name": name, "planning": planning})
    return extension.model_copy(update={"change": (*_growth(case, extension), *extension.change)})


def _growth(case: Case, extension: Extension) -> list[Change]:
    """The reliability need grows with load, as it does in a future."""
    planning = extension.planning
    first, *later = (period.year for period in planning.years)
    loaded = case.load_mw(int(case.years.index[0])).any()
    if not (planning.growth and later and loaded.any()):
        return []
    shared = {
        "times": {year: (1 + planning.growth) ** (year - first) for year in later},
        "unit": f"{planning.growth:.2%} a year",
        "since": later[0],
        "source": planning.source,
        "status": planning.status,
    }
    zones = {} if loaded.all() else {"name": [escape(zone) for zone in loaded.index[loaded]]}
    entries = [{"what": "Load growth", "table": "zones", "column": "load_scale", "where": zones}]
    if len(case.tables["reliability"]):
        what = "Growth of the reliability need"
        entries.append({"what": what, "table": "reliability", "column": "need_mw"})
    return [Change.model_validate(shared | entry) for entry in entries]


def planning_note(extension: Extension) -> str:
    planning = extension.planning
    covered = (f"{p.year} stands for {p.covers[0]} to {p.covers[1]}" for p in planning.years)
    return (
        f"{' and '.join(covered)}, discounted at {planning.discount_rate * 100:g}% a year. "
        f"The case's figures are those of {planning.years[0].year}, and load then grows "
        f"{planning.growth * 100:g}% a year. Existing plant, costs and policies stay as they are"
        + (f", but for the changes in {extension.file}." if extension.file else ".")
    )
