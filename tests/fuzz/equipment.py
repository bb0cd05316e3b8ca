"""What some grids get on top: connections, units, capture, further rules and their own prices."""

from robust.case.schema import STORING_KINDS


def equip(grid, dice):
    cells = dice.cells
    for _, row in list(grid.assets.values()):
        kind, name = row.get("kind"), row["name"]
        if row.get("fuel"):
            row |= cells(0.4, capture_share=(0, 0.9), start_capture_share=(0, 0.6))
            row |= cells(0.3, disposal_usd_per_t=(0, 40), biogenic=True)
            for number in range(dice.choice([0, 1, 2])):
                rate = row["heat_rate_mmbtu_per_mwh"] + number + dice.between(0, 1)
                segment = cells(1, from_output=(0.2 + 0.4 * number, 0.5 + 0.4 * number))
                grid.add(
                    "heat_rates",
                    segment,
                    asset=name,
                    segment=f"part {number}",
                    heat_rate_mmbtu_per_mwh=rate,
                )
        if kind in STORING_KINDS:
            row |= cells(0.4, level_usd_per_mwh=(0, 1), spill_usd_per_mwh=(0, 9))
            row |= cells(0.3, charge_t_per_mwh=(0, 0.1))
        if kind == "storage":
            row |= cells(0.8, pledges=True, pledge_usd_per_mwh=(0, 3))
        if kind in ("shedding", "link"):
            row |= cells(0.3, unlimited=True)
        if kind == "path":
            row |= cells(0.3, max_flow_mw=(10, 60))
            row |= cells(1, voltage_law=True, reactance_pu=(0.05, 0.5)) if dice.chance(0.4) else {}
        if kind == "link" and dice.chance(0.7):
            gain = cells(1, efficiency=[(-0.2, 0.3), (0, 0.2)])
            grid.add("ports", gain, asset=name, zone=dice.choice(grid.zones))
    if not grid.tables["reserve_margins"] and dice.chance(0.3):
        grid.margins()
    for table, column, prices in (
        ("co2_caps", "penalty_usd_per_t", (20, 300)),
        ("shares", "penalty_usd_per_mwh", (10, 200)),
        ("reserve_margins", "penalty_usd_per_mwh", (10, 200)),
        ("rules", "penalty_usd_per_unit", (10, 9e4)),
    ):
        for row in grid.tables[table][:1]:
            row |= cells(0.7, **{column: prices})
    for row in grid.tables["shares"]:
        row |= cells(0.6, path_losses=True)
    for part in (_connection, _unit, _rule):
        if dice.chance(0.6):
            part(grid, dice)


def _connection(grid, dice):
    behind = [n for n, (_, r) in grid.assets.items() if r.get("kind") in ("renewable", "storage")]
    size = dice.cells(1, existing_mw=(5, 40)) | dice.cells(0.4, variable_usd_per_mwh=(0, 3))
    grid.asset("resources", "gate", size, kind="connection", technology="gate", zone="north")
    if dice.chance(0.6):
        grid.building("resources", "gate", 5, 30)
    for name in behind:
        flows = dice.cells(0.5, per_output=(0.5, 1.1), per_charge=[1.0, (-1.1, -0.5)])
        grid.add("connections", flows, connection="gate", asset=name)


def _unit(grid, dice):
    """It has capacity in every year."""
    name, cells = "thermal 0", dice.cells
    plant = grid.assets[name][1]
    plant.pop("committed", None)
    lasting = all(
        row.get("existing_mw", 1) for row in grid.tables["resources"] if row["name"] == name
    )
    row = cells(
        0.7, ramp_up=[(0.2, 1), "breeze"], ramp_down=(0.2, 1), committed=lasting, tight=True
    )
    row |= cells(0.5, min_output=(0, 0.4), start_ramp=(0.5, 1), stop_ramp=(0.5, 1), runs_on=lasting)
    row |= cells(0.5, min_up_steps=[2, 3, 6], min_down_steps=[2, 5], online_before_steps=[0, 1, 3])
    row |= cells(0.5, start_usd_per_mw=(0, 60), stop_usd_per_mw=(0, 20), online_usd_per_mwh=(0, 9))
    row |= cells(0.3, offline_before_steps=[1, 4], initial_mw=(10, 30), bound_mw=(150, 400))
    if lasting:
        grid.add("units", row, asset=name)


def _rule(grid, dice):
    holds = dice.choice(["each_year", "each_hour", "all_years"])
    able = [("thermal 0", "output_mwh"), ("thermal 1", "built_mw")]
    for name, (table, row) in grid.assets.items():
        able += [(name, "flow_mwh")] * (table == "paths")
        if row.get("kind") in ("storage", "store"):
            able += [(name, "charge_mwh"), (name, "level_mwh")]
            able += [(name, "capacity_mwh")] * ("existing_mwh" in row)
    terms = dice.some(able, 1, 3)
    summed = holds != "each_hour" and any(q not in ("built_mw", "capacity_mwh") for _, q in terms)
    rule = dice.cells(
        1, limit=(5e4, 4e5) if summed else (10, 80), sense=["at_most", "at_least", "equal"]
    )
    rule |= dice.cells(0.7, profile="breeze" if holds == "each_hour" else 1.0)
    grid.add("rules", rule, dice.cells(1, penalty_usd_per_unit=(5, 200)), name="pact", holds=holds)
    for asset, quantity in terms:
        shape = dice.cells(0.4, profile=["sun", "outages"], coefficient=(0.5, 2))
        grid.add("rule_terms", shape, rule="pact", asset=asset, quantity=quantity)
