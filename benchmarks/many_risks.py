"""A case with as many downsides as a benchmark asks for."""

from collections.abc import Iterator
from itertools import chain, islice, zip_longest

from robust.case.case import Case
from robust.case.uncertainty import Uncertainty


def with_downsides(case: Case, count: int, library: bool = False) -> Case:
    """Its own first, with `library` those that are switched off too, and then local ones."""
    chosen = (u for u in case.uncertainties if not u.upside and (u.enabled or library))
    own = [u.model_copy(update={"enabled": True}) for u in chosen]
    kinds = zip_longest(*_local_effects(case))
    effects = filter(None, chain.from_iterable(kinds))
    local = (Uncertainty(name=f"local_{n}", effects=[effect]) for n, effect in enumerate(effects))
    return case.replace(uncertainties=list(islice(chain(own, local), count)))


def _local_effects(case: Case) -> Iterator[list[dict]]:
    """Five kinds: prices, build limits, closures, poor yields and growth in one zone."""
    year = int(case.years.index[-1])
    assets, resources = case.assets(year), case.table("resources", year)
    buildable = assets[(assets["max_new_mw"] > 0) & assets["second_stage"]]
    yield [
        {"target": "capital_cost", "carrier": carrier, "scale": 1.3}
        for carrier in buildable["technology"].unique()
    ]
    yield [
        {"target": "build_limit", "region": region, "limit_mw": 1_000}
        for region in buildable["region"].unique()
        if region
    ]
    largest = resources.sort_values("existing_mw", ascending=False, kind="stable")
    yield [
        {"target": "capacity", "name": name, "scale": 0.7}
        for name in largest.index[largest["kind"] != "renewable"][:20]
    ]
    yield [
        {"target": "resources.availability", "name": name, "scale": 0.85}
        for name in largest.index[largest["kind"] == "renewable"][:20]
    ]
    yield [
        {"target": "load", "zone": zone, "scale": 1.05}
        for zone in case.table("zones", year).index[:4]
    ]
