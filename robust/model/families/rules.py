"""The user's own linear rules: build limits, mandates, and limits on annual output.

    sum of coefficient * quantity - over + under   <=, >= or =   limit

A hard rule has no `over` or `under`. The shadow price is what easing the limit by one MW or MWh
would save, in USD a year.
"""

import numpy as np

from robust.model.builder import Builder
from robust.model.levers import lever
from robust.model.terms import Term, summed

_VARIABLES = {"new_mw": "new", "capacity_mw": "capacity", "counted_mw": "counted"}
_UNIT = "MW or MWh"


def add(b: Builder) -> None:
    inputs, rules = b.inputs, b.inputs.names("rules")
    if not len(rules):
        return
    limit, sense = inputs.yearly("rules", "limit"), inputs.yearly("rules", "sense", "")
    soft = ~inputs.yearly("rules", "hard", True) & np.isfinite(limit)
    price = inputs.case.settings.penalties.rule_usd_per_unit_yr
    over = b.slack("Rule exceeded", rules, price, _UNIT, limit, soft & (sense != "at_least"))
    under = b.slack("Rule not reached", rules, price, _UNIT, limit, soft & (sense != "at_most"))
    terms = [*_quantities(b), (-1, over), (1, under), (-1, lever(b, "rules", "limit"))]
    for word, symbol in (("at_most", "<="), ("at_least", ">="), ("equal", "=")):
        b.rows("rule", terms, symbol, 0, (sense == word) & np.isfinite(limit), rules, _UNIT)


def _quantities(b: Builder) -> list[Term]:
    inputs, rules, terms = b.inputs, b.inputs.names("rules"), []
    for year in range(len(inputs.years)):
        for quantity, rows in inputs.rows("rule_terms", year).reset_index().groupby("quantity"):
            coefficient = rows["coefficient"].to_numpy()
            if quantity in _VARIABLES:
                variable = b[_VARIABLES[quantity]][year, inputs.asset_positions(rows["asset"])]
            else:
                hours = inputs.year_of_hour == year
                variable = b["output"][hours][
                    :, inputs.names("resources").get_indexer(rows["asset"])
                ]
                coefficient = coefficient * inputs.hour_column("weight_h")[hours]
            rule = rules.get_indexer(rows["rule"])
            terms += summed([(coefficient, variable)], year, rule, of=len(rules))
    return terms
