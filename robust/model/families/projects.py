"""Upgrades that depend on or exclude each other: a second step needs the first, and of two
routes only one is built. `approved` is an upgrade's size if it may go ahead, and else 0.

    new[u]  <=  approved[u]  <=  size[u]                      in each first-stage year
    approved[u] / size[u]  <=  new[v] / size[v]               if u needs v
    sum_u approved[u] / size[u]  <=  1                        over alternatives

A linear plan may approve part of an upgrade. These rows have no shadow price that a planner uses.
"""

import numpy as np

from robust.case.uncertainty import split_list
from robust.model.builder import Builder


def add(b: Builder) -> None:
    inputs, names = b.inputs, b.inputs.names("upgrades")
    if not len(names):
        return
    first = (inputs.stage == 1)[:, None]
    needs = [
        (later, names.get_loc(earlier))
        for later, cell in enumerate(inputs.fixed("upgrades", "needs"))
        for earlier in split_list(cell)
    ]
    labels = inputs.fixed("upgrades", "alternatives")
    ordered = np.isin(np.arange(len(names)), [later for later, _ in needs]) | (labels != "")
    if not ordered.any():
        return
    size_mw = inputs.yearly("upgrades", "max_new_mw")[first.sum() - 1]
    per_mw = np.divide(1, size_mw, out=np.zeros(len(names)), where=size_mw > 0)
    new = b["new"][:, inputs.assets_of("upgrades")]
    approved = b.annual("approved", names, first & ordered, upper=size_mw)
    b.rows("project_approval", [(1, new), (-1, approved)], "<=", 0, first & ordered, names)
    for later, earlier in needs:
        terms = [(1, approved[:, [later]]), (-size_mw[later] * per_mw[earlier], new[:, [earlier]])]
        b.rows("project_order", terms, "<=", 0, first, names[[later]])
    for label in np.unique(labels[labels != ""]):
        rivals = np.flatnonzero(labels == label)
        most_mw = size_mw[rivals].max()
        terms = [(most_mw * per_mw[rival], approved[:, [rival]]) for rival in rivals]
        b.rows("project_alternatives", terms, "<=", most_mw, first, [label])
