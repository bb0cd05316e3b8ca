import pytest

from robust.case.uncertainty import Effect
from robust.case.wording import effect_in_words


@pytest.mark.parametrize(
    ("effect", "level", "words"),
    [
        ({"target": "load", "scale": 1.1, "zone": "City"}, 1.4, "load +14% (City)"),
        ({"target": "resources.availability", "scale": 0.6}, 3, "availability −100%"),
        ({"target": "zones.carbon_usd_per_t", "add": 50}, 2.5, "carbon price +125 USD/t"),
        ({"target": "capacity", "add_mw": -2240, "year": 2045}, 1,
         "existing capacity −2,240 MW (2045)"),
        ({"target": "build_limit", "limit_mw": 200}, 1, "second-stage builds at most 200 MW"),
        ({"target": "load.City", "value": "hot"}, 0.5,
         "hourly load in City as in profile hot, 50% of the way"),
        ({"target": "resources.can_build", "value": False, "name": list("abcde")}, 1,
         "can build set to no (a, b, c and 2 more)"),
        # The battery's credit is 0.8, so half as far again as 0.6 is 0.5, and it stops at 0.
        ({"target": "resources.firm_credit", "value": 0.6, "name": "Battery"}, 1.5,
         "firm credit set to 0.5 (Battery)"),
        ({"target": "resources.firm_credit", "value": 0.6, "name": "Battery"}, 5,
         "firm credit set to 0 (Battery)"),
    ],
)  # fmt: skip
def test_an_effect_is_told_in_its_own_units_at_any_level(case, effect, level, words):
    assert effect_in_words(Effect(**effect), level, case) == words
