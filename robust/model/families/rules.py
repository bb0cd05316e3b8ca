"""The user's own linear rules, build limits among them."""

import numpy as np

from robust.model.builder import Builder, Term

_VARIABLES = {"new_mw": "new", "capacity_mw": "capacity", "counted_mw": "counted"}


def add(b: Builder) -> None:
    inputs, rules = b.inputs, b.inputs.names("rules")
    if not len(rules):
        return
    terms: list[Term] = [(-1, b.lever("rules", "limit"))]
    for year in range(len(inputs.years)):
        table = inputs.rows("rule_terms", year).reset_index()
        for quantity, part in table.groupby("quantity"):
            rows = year * len(rules) + rules.get_indexer(part["rule"])
            factors = part["coefficient"].to_numpy()
            if quantity in _VARIABLES:
                labels = b[_VARIABLES[quantity]][year, inputs.asset_positions(part["asset"])]
            else:
                hours = inputs.year_of_hour == year
                labels = b["output"][hours][:, inputs.names("resources").get_indexer(part["asset"])]
                factors = factors * inputs.hour_column("weight_h")[hours]
            terms.append((factors, labels, rows))

    limit, sense = inputs.yearly("rules", "limit"), inputs.yearly("rules", "sense", "")
    soft = ~inputs.yearly("rules", "hard", True) & np.isfinite(limit)
    price = inputs.case.settings.penalties.rule_usd_per_unit_yr
    for kind, sign, never in (
        ("Rule exceeded", -1, "at_least"),
        ("Rule not reached", 1, "at_most"),
    ):
        terms.append(
            (sign, b.slack(kind, rules, price, "MW or MWh", limit, soft & (sense != never)))
        )
    for word, symbol in (("at_most", "<="), ("at_least", ">="), ("equal", "=")):
        applies = (sense == word) & np.isfinite(limit)
        b.rows("rule", terms, symbol, 0, applies, rules, "MW or MWh")
