"""Technologies, regions and tags, told from GenX's names by data/genx-labels.toml."""

import re
import tomllib
from dataclasses import dataclass
from functools import cache
from typing import Any

import pandas as pd

from robust.case.uncertainty import join_list
from robust.disk import DATA


@dataclass(frozen=True)
class Labels:
    patterns: dict[str, Any]

    def is_upgrade(self, name: str) -> bool:
        return _has(self.patterns["upgrade"], name)

    def area_and_test(self, constraint: str) -> tuple[str, str]:
        """A deliverability row's area, and which of its three limits it is, if its name says."""
        for test, pattern in self.patterns["area_tests"].items():
            if _has(pattern, constraint):
                return re.sub(pattern, "", constraint, flags=re.IGNORECASE), test
        return constraint, ""

    def technology(self, name: str, kind: str, given: str) -> tuple[str, list[str]]:
        """Its name and tags. The source's own type is kept if no pattern fits."""
        for text in (name, given):
            for rule in self.patterns["technology"]:
                if kind in rule.get("kinds", [kind]) and _has(rule["pattern"], text):
                    return rule["name"], rule.get("tags", [])
        return given or self.patterns["kinds"].get(kind, "Other"), []

    def region(self, name: str) -> tuple[str, list[str]]:
        for rule in self.patterns["region"]:
            if _has(rule["pattern"], name):
                return rule["name"], rule.get("tags", [])
        return "", []

    def apply(self, assets: dict[str, dict]) -> None:
        """Fill in the resources' and sites' labels. A site is of its resource's technology."""
        for name, row in assets.items():
            given, like = row.pop("type", ""), row.pop("labeled_as", None)
            given, like = ("" if pd.isna(given) else given), (name if pd.isna(like) else like)
            if row["table"] not in ("resources", "sites"):
                continue
            region, places = self.region(name)
            row["region"] = region or row.get("region")
            if host := assets.get(row.get("resource", "")):
                row.update(technology=host["technology"], tags=join_list(places))
            elif row.get("kind") == "connection":
                row.update(technology=given, tags=join_list(places))
            else:
                technology, tags = self.technology(like, row.get("kind", ""), given)
                row.update(technology=technology, tags=join_list([*tags, *places]))


@cache
def bundled_labels() -> Labels:
    return Labels(tomllib.loads((DATA / "genx-labels.toml").read_text("utf-8")))


def _has(pattern: str, text: str) -> bool:
    return re.search(pattern, text, re.IGNORECASE) is not None
