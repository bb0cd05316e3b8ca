"""Load in the future at hand, and the two ways out when it cannot be matched."""

import numpy as np

from robust.model.builder import Builder, Term, into, scaled


def add(b: Builder) -> None:
    inputs, penalties = b.inputs, b.inputs.case.settings.penalties
    zones, year = inputs.names("zones"), inputs.year_of_hour
    energy_mwh, peak_mw = np.zeros((2, len(inputs.years), len(zones)))
    np.add.at(energy_mwh, year, inputs.load_mw * inputs.hour_column("weight_h"))
    unscaled_mw = inputs.figure("zones", "load_mw", 0.0)
    np.maximum.at(peak_mw, year, np.abs(unscaled_mw))
    shape = unscaled_mw / np.where(peak_mw > 0, peak_mw, 1)[year]
    # A zone without load has no rows that follow it.
    most = np.where(inputs.figure("zones", "load_scale") > 0, np.inf, 0)
    peak = b.lever("zones", "load_scale", peak_mw, holds=(0, most))
    load = b.terms["load"] = [(shape, peak[year])]
    b.rows("load", [(-1, b["load_change"]), *load], "=", inputs.load_mw)

    # Segment by segment; with no table, one segment sheds everything at the full price.
    price_share = inputs.hourly("shedding", "price_share", 0.0)
    max_share = inputs.hourly("shedding", "max_share", 0.0)
    if not price_share.size:
        price_share = max_share = np.ones((len(year), 1))
    alone = price_share.shape[1] == 1
    allowed = (shape > 0) & np.isfinite(penalties.lost_load_usd_per_mwh)
    b.terms["lost_load"], b.terms["demand_response"], segments = [], [], []
    for number, (price, most) in enumerate(zip(price_share.T, max_share.T, strict=True)):
        segment = b["shed"] if alone else b.hourly(f"shed_{number}", zones, allowed)
        b.rows("shedding", [(1, segment), *scaled(-most[:, None], load)], "<=", 0, allowed)
        if allowed.any():
            b.charge_hourly(
                "unserved", [(price[:, None] * penalties.lost_load_usd_per_mwh, segment)]
            )
        b.terms["lost_load"].append((price[:, None] >= 1, segment))
        b.terms["demand_response"].append((price[:, None] < 1, segment))
        segments.append((1, segment))
    b.rows("shedding", [(-1, b["shed"]), *segments], "=", 0, not alone)
    b.rows("shedding", [(1, b["shed"])], ">=")
    b.rows("shedding", [(1, b["shed"]), *scaled(-1.0 * allowed, load)], "<=")
    b.charge_hourly("unserved_mwh", [(1, b["shed"])])
    b.report_slack("shed", "Unserved energy", "MWh", energy_mwh, hourly=True)

    priced = np.isfinite(penalties.surplus_usd_per_mwh)
    b.rows("surplus", [(1, b["surplus"])], ">=" if priced else "=")
    if priced:
        b.charge_hourly("penalties", [(penalties.surplus_usd_per_mwh, b["surplus"])])
        b.report_slack("surplus", "Surplus energy", "MWh", energy_mwh, hourly=True)


def zone_total(b: Builder, name: str, weights: np.ndarray) -> list[Term]:
    """A zonal expression summed over zones, with one row an hour."""
    return into(np.arange(len(b.inputs.hours))[:, None], scaled(weights, b.terms[name]))
