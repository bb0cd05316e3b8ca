"""CO2 caps by mass or by rate, counting imports."""

import numpy as np

from robust.model.builder import Builder, Term, into, scaled

T_PER_MT = 1e6


def add(b: Builder) -> None:
    inputs, caps = b.inputs, b.inputs.names("co2_caps")
    if not len(caps):
        return
    year, weight_h = inputs.year_of_hour, inputs.hour_column("energy_weight_h")
    limit_t = inputs.yearly("co2_caps", "limit_mt", np.inf) * T_PER_MT
    cumulative = inputs.yearly("co2_caps", "cumulative", False)
    # A cumulative cap's years all enter the row of its last year, with that year's limit.
    last = len(limit_t) - 1 - cumulative[::-1].argmax(axis=0)
    own_year = np.arange(len(limit_t))[:, None]
    row_year = np.where(cumulative, last, own_year)
    applies = np.isfinite(limit_t) & (row_year == own_year)
    span = np.where(cumulative, inputs.case.years[["span_years"]].to_numpy(), 1)
    limit = b.lever("co2_caps", "limit_mt", T_PER_MT, applies)
    price = inputs.case.settings.penalties.co2_usd_per_t
    excess = b.slack("CO2 above the cap", caps, price, "t", limit_t, applies)

    # The first stage hands on what it has used of a cap that runs into the second.
    first = (inputs.stage == 1)[:, None]
    inherits = applies & cumulative & ~first & (cumulative & first).any(axis=0)
    used = b.annual("co2_cap", caps, inherits, -np.inf, decided=first.sum() - 1)

    terms: list[Term] = [(-1, limit), (-1, excess), (1, used)]
    before: list[Term] = [(-1, used)]
    for cap in range(len(caps)):
        emitted, allowed = _emitted_and_allowed(b, cap)
        b.charge_hourly("capped_emissions_t", emitted, cap)
        net = scaled(weight_h * span[year, cap, None], [*emitted, *scaled(-1, allowed)])
        row = row_year[year, cap, None] * len(caps) + cap
        handed_on = first[year] & inherits.ravel()[row]
        terms += into(row, scaled(~handed_on, net))
        before += into(row, scaled(handed_on, net)) if handed_on.any() else []
    b.rows("co2_cap", terms, "<=", 0, applies, caps, "t")
    b.rows("co2_handed_on", before, "<=", 0, inherits, caps)


def _emitted_and_allowed(b: Builder, cap: int) -> tuple[list[Term], list[Term]]:
    """Hourly tonnes that count against a cap, and that its rate allows."""
    inputs = b.inputs

    def setting(column: str, absent: object) -> np.ndarray:
        return inputs.yearly("co2_caps", column, absent)[inputs.year_of_hour, cap, None]

    cells = inputs.yearly("co2_caps", "zones", "")[:, cap]
    zones = np.array([inputs.in_zones(cell) for cell in cells])[inputs.year_of_hour]
    inside = zones[:, inputs.zone_of("resources")]
    emitted = scaled(inside, b.terms["emissions"])
    two_way = inputs.fixed("paths", "kind") == "path"
    for way, reaching in (("forward", "to_zone"), ("reverse", "from_zone")):
        rate = (
            inputs.hourly("paths", f"{way}_t_per_mwh") * zones[:, inputs.zone_of("paths", reaching)]
        )
        emitted += scaled(rate * two_way, b.terms[f"{way}_flow"])

    rate, on_load = setting("limit_t_per_mwh", 0.0), setting("rate_base", "") == "load"
    generating = inside & ~inputs.of_kind("storage", "store", "shiftable", "shedding")
    allowed = [
        *scaled(rate * on_load * zones, [*b.terms["load"], (-1, b["shed"])]),
        *scaled(
            rate * on_load * inside * setting("storage_losses", False), b.terms["storage_losses"]
        ),
        (rate * ~on_load * generating, b["output"]),
    ]
    return emitted, allowed
