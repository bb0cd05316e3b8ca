"""Flows between zones stay within their ratings, and pay their hurdle rates.

    -reverse_availability * K  <=  flow  <=  availability * K                      path_rating
    forward + reverse  <=  the greater availability * K,  on a path with losses    shared_rating
    |flow|  <=  max_flow_mw                                                        flow_limit

A path has one flow each way, measured half-way along, so half its losses fall at each end. A link
gives each of its ports `efficiency * flow`, in PyPSA's balance. The shadow price is the congestion
rent: summed over the hours, what one more MW would save in a year.
"""

import numpy as np

from robust.model.builder import Builder
from robust.model.families.capacity import can_have_capacity, is_unlimited
from robust.model.families.running_costs import magnitude_of
from robust.model.inputs import Inputs
from robust.model.levers import leeway
from robust.model.terms import minus


def add(b: Builder) -> None:
    inputs, sent = b.inputs, sent_per_mw(b.inputs)
    forward = b.terms["forward_flow"] = [(1 / sent, b["forward"])]
    reverse = b.terms["reverse_flow"] = [(1 / sent, b["reverse"])]
    b.terms["net_flow"] = [*forward, *minus(reverse)]
    if not len(inputs.names("paths")):
        return
    capacity, signed = _rating(b)[inputs.year_of_hour], inputs.fixed("paths", "kind") != "path"
    ahead, back = (inputs.hourly("paths", c) for c in ("availability", "reverse_availability"))
    b.limit("path_rating", b["forward"], "<=", ahead * sent, capacity)
    b.limit("path_rating", b["forward"], ">=", -back * signed, capacity)
    b.limit("path_rating", b["reverse"], "<=", back * sent, capacity)
    b.limit("path_rating", b["reverse"], ">=", 0)
    # Flows both ways at once only waste power, which can pay.
    rating = (-np.maximum(ahead, back), capacity)
    b.rows("shared_rating", [*forward, *reverse, rating], "<=", 0, sent > 1)
    most_mw = inputs.hourly("paths", "max_flow_mw")
    for flow in (b.terms["net_flow"], minus(b.terms["net_flow"])):
        b.rows("flow_limit", flow, "<=", most_mw, np.isfinite(most_mw))

    priced = inputs.hourly("paths", "forward_usd_per_mwh") != 0
    magnitude = magnitude_of(b, "forward", "paths", signed & (back > 0) & priced)
    b.ledger.pay_hourly("hurdles", "paths", "forward_usd_per_mwh", forward, magnitude)
    b.ledger.pay_hourly("hurdles", "paths", "reverse_usd_per_mwh", reverse)


def _rating(b: Builder) -> np.ndarray:
    """Each path's capacity, with the leeway whose price is its congestion rent."""
    names, assets = b.inputs.names("paths"), b.inputs.assets_of("paths")
    capacity = b["running"][:, assets]
    exists = (can_have_capacity(b.inputs) & ~is_unlimited(b.inputs))[:, assets]
    rating = b.annual("rating", names, exists, lower=-np.inf)
    more = leeway(b, "path_rating", names, exists)
    b.rows("path_rating", [(1, capacity), (1, more), (-1, rating)], "=", 0, exists)
    return np.where(exists, rating, capacity)


def sent_per_mw(inputs: Inputs) -> np.ndarray:
    """PyPSA's variable is what leaves a zone: the flow, and half of a path's losses."""
    two_way = inputs.fixed("paths", "kind") == "path"
    return 1 + two_way * inputs.hourly("paths", "loss_share") / 2
