"""Most custom constraints turn out to be sites, potentials or deliverability areas."""

from collections.abc import Iterable
from math import inf

import pandas as pd

from robust.importers.genx.columns import NO_LIMIT_MW
from robust.importers.genx.constraints import Constraint
from robust.importers.genx.folder import Source
from robust.importers.genx.labels import Labels


class PlanningTerms:
    """Turns rows into columns of the assets' own tables wherever that means exactly the same.

    `assets` holds each asset's row with its `table`, and is changed in place. `credited` names
    those that earn reliability credit.
    """

    def __init__(self, assets: dict[str, dict], credited: set[str], labels: Labels) -> None:
        self.assets, self.credited, self.labels = assets, set(credited), labels
        self.areas: dict[str, dict] = {}
        self.area_use: dict[tuple[str, str], dict] = {}
        self._hosts: set[str] = set()
        self._sharing: set[str] = set()

    def absorb(self, source: Source, rows: list[Constraint]) -> list[Constraint]:
        """Returns the rows that stay plain rules."""
        self.credited |= {
            a for row in rows for a, quantity in row.terms if quantity == "counted_mw"
        }
        steps = {
            "tie sites to a resource": self._assignment,
            "set an asset's deliverability": self._deliverability,
            "can never bind and were dropped": self._vacuous,
            "limit sites' potential": self._potential,
            "became deliverability areas": self._area,
        }
        counts = []
        for what, step in steps.items():
            left = [row for row in rows if not step(row)]
            if len(left) < len(rows):
                counts.append(f"{len(rows) - len(left):,} {what}")
            rows = left
        if counts:
            counts.append(f"{len(rows):,} stay as rules")
            source.notes.append(f"Of the custom constraints, {'; '.join(counts)}.")
        return rows

    def _in(self, table: str, names: Iterable[str]) -> list[str]:
        return [name for name in names if self.assets[name]["table"] == table]

    def _assignment(self, row: Constraint) -> bool:
        """New build of a resource that costs nothing itself equals that of some sites."""
        hosts, sites = self._in("resources", row.assets), self._in("sites", row.assets)
        if (row.sense, row.limit, row.quantities, len(hosts)) != ("equal", 0, {"new_mw"}, 1):
            return False
        host, each = self.assets[hosts[0]], -row.terms[hosts[0], "new_mw"]
        own = ("capital_usd_per_kw_yr", "fixed_usd_per_kw_yr", "min_mw", "can_retire")
        sized_apart = host["kind"] == "storage" and pd.isna(host["duration_h"])
        if (
            len(sites) + 1 < len(row.terms)
            or any(row.terms[s, "new_mw"] != each or "resource" in self.assets[s] for s in sites)
            or any(host[column] for column in own)
            or host["max_new_mw"] < inf
            or hosts[0] in self.credited
            or sized_apart
        ):
            return False
        for site in sites:
            self.assets[site]["resource"] = hosts[0]
        host.update(max_new_mw=0.0, capital_usd_per_kw_yr=None)
        self._hosts.add(hosts[0])
        return True

    def _deliverability(self, row: Constraint) -> bool:
        """All of an asset is counted, or none of some assets is."""
        if row.limit or any("deliverability" in self.assets[name] for name in row.assets):
            return False
        values = list(row.terms.values())
        both = row.quantities == {"capacity_mw", "counted_mw"} and len(row.assets) == 1
        if both and row.sense == "equal" and sum(values) == 0:
            status = "full"
        elif row.quantities == {"counted_mw"} and row.sense != "at_least" and min(values) > 0:
            status = "energy_only"
        else:
            return False
        for name in row.assets:
            self.assets[name]["deliverability"] = status
        return True

    def _vacuous(self, row: Constraint) -> bool:
        values = row.terms.values()
        if row.sense == "at_least":
            return row.limit <= 0 < min(values)
        unlimited = row.limit == NO_LIMIT_MW and set(values) == {1}
        return row.sense == "at_most" and (unlimited or max(values) < 0 <= row.limit)

    def _potential(self, row: Constraint) -> bool:
        """Some sites together may build no more than the first of them could alone."""
        sites = self._in("sites", row.assets)
        plain = row.quantities == {"new_mw"} and set(row.terms.values()) == {1}
        if not (plain and row.sense == "at_most" and row.limit >= 0 and sites == row.assets):
            return False
        if self.labels.area_and_test(row.name)[1]:
            return False
        first, *others = sites
        lead = self.assets[first]
        joining = [name for name in others if self.assets[name].get("shares_limit_with") != first]
        if (
            lead.get("shares_limit_with")
            # A shared limit replaces the sites' own.
            or (others and min(self.assets[n]["max_new_mw"] for n in sites) < row.limit - 1e-6)
            or (first in self._sharing and (joining or lead["max_new_mw"] > row.limit + 1e-6))
            or any(n in self._sharing or self.assets[n].get("shares_limit_with") for n in joining)
            or any(site.get("shares_limit_with") in joining for site in self.assets.values())
        ):
            return False
        lead["max_new_mw"] = min(lead["max_new_mw"], row.limit)
        for name in joining:
            self.assets[name]["shares_limit_with"] = first
            self._sharing |= {first, name}
        return True

    def _area(self, row: Constraint) -> bool:
        """Counted or new capacity is limited, and upgrades raise the limit."""
        upgrades = set(self._in("upgrades", row.assets))
        taking = {quantity for asset, quantity in row.terms if asset not in upgrades}
        area, test = self.labels.area_and_test(row.name)
        test = test or (("peak" if taking == {"counted_mw"} else "off_peak") if upgrades else "")
        if (
            row.sense != "at_most"
            or not test
            or taking != {"new_mw" if test == "off_peak" else "counted_mw"}
            or any(v > 0 or q != "new_mw" for (a, q), v in row.terms.items() if a in upgrades)
            or self._hosts.intersection(row.assets)
            or f"{test}_mw" in self.areas.get(area, {})
        ):
            return False
        provenance = {"source": row.source, "status": "read"}
        self.areas.setdefault(area, {"name": area, **provenance})[f"{test}_mw"] = row.limit
        for (asset, _), value in row.terms.items():
            use = self.area_use.setdefault((area, asset), {"area": area, "asset": asset})
            use[test] = -value if asset in upgrades else value
        return True
