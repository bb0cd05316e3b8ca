"""Where our equations differ from GenX's, said only to the cases that they touch."""

from robust.case.case import Case
from robust.importers.genx.folder import Source


def note_departures(source: Source, case: Case) -> None:
    year = int(case.years.index[0])
    resources = case.table("resources", year)
    source.notes.append(
        "Policies and rules that GenX enforces outright have penalty prices here (case.toml), "
        "and any miss is reported. A limit of 99999 MW is read as no limit."
    )
    if len(case.tables["shares"]):
        source.notes.append(
            "Lost load lowers an energy share's need here, since it was not sold. In GenX it "
            "does not."
        )
    source.note(
        "Further runs that GenX makes after its plan, left out",
        filter(source.options.get, ("ModelingToGenerateAlternatives", "MethodofMorris")),
    )
    shared = case.table("connections", year).index.get_level_values("asset")
    colocated = resources[resources.index.isin(shared) & resources["source"].str.contains("_stor.")]
    if source.options["CO2Cap"] == 3:
        what = "Co-located solar and wind that earn allowances here, and not in GenX"
        source.warn(what, colocated.index[colocated["kind"] == "renewable"])
    if source.simple:
        return
    if source.options["UCommit"] == 1:
        source.notes.append(
            "Warning: UCommit is 1, but units are built and committed in any part of their size "
            "here, as with UCommit 2. GenX's cost with whole units is somewhat higher."
        )
    if len(case.tables["reserves"]):
        source.warn(
            "Parts of co-located plants that offer reserves by their own capacity. GenX goes by "
            "the grid connection's",
            colocated.index[colocated[["regulation_share", "spinning_share"]].any(axis=1)],
        )
    if len(case.tables["reserves"]):
        source.notes.append(
            "Reserves follow GenX's manual, from which its code departs in two ways. The code "
            "leaves the renewable percentages out of the need. It also swaps the prices Reg_Cost "
            "and Rsv_Cost, and counts each listed hour once, without its weight. The difference "
            "can be large: 17% of the cost of GenX's three-zone test case with reserves on. With "
            "those percentages and prices at 0, the two agree."
        )
    holding = resources[["regulation_share", "spinning_share"]].any(axis=1)
    holding &= len(case.tables["reserves"]) > 0
    lossy = resources["discharge_efficiency"] < 1
    source.note(
        "Reservoirs that must hold the water for an hour's output, losses and reserves. GenX asks "
        "for the output alone, and counts reserves against the ramp instead",
        resources.index[(resources["kind"] == "reservoir") & (holding | lossy)],
    )
    period_h = case.table("hours", year).groupby("day").size().max()
    source.note(
        "Plants whose least time up or down is cut to one period. GenX counts it round again",
        resources.index[resources[["min_up_h", "min_down_h"]].max(axis=1) >= period_h + 1],
    )
    if not source.options["LDSAdditionalConstraints"]:
        source.note(
            "Storage that stays within its limits all year, though LDSAdditionalConstraints is 0",
            resources.index[resources["boundary"] == "linked"],
        )
