"""Assets that an assumptions file supplies while the source is being read."""

from robust.case.names import Names, fold
from robust.importers.extend.assumptions import Extension
from robust.importers.genx.folder import Source
from robust.importers.genx.labels import bundled_labels


def add_assets(
    source: Source, extension: Extension, assets: dict[str, dict], named: set[str]
) -> None:
    """The candidates that the custom constraints name but the source's tables lack."""
    known, wanted = Names(assets), Names(named)
    for group in extension.candidates:
        for row in group.rows:
            if known.find(row.name):
                source.note("Kept as the source has it, not as the extension does", [row.name])
            elif not wanted.find(row.name):
                source.note("Left out of the extension, as no constraint names it", [row.name])
            else:
                table = "upgrades" if bundled_labels().is_upgrade(row.name) else "sites"
                provenance = {"source": group.source, "status": group.status}
                assets[row.name] = row.model_dump() | provenance | {"table": table}
    if twins := extension.twins:
        known = Names(assets)
        for name in sorted(named):
            first = known.find(name[: -len(twins.suffix)])
            is_twin = fold(name).endswith(fold(twins.suffix)) and not known.find(name)
            if is_twin and first and assets[first]["table"] == "sites":
                limited = assets[first]["max_new_mw"] < float("inf")
                assets[name] = assets[first] | {"name": name, "min_mw": 0.0}
                assets[name]["shares_limit_with"] = first if limited else None
                twins.cite_in(assets[name])
