"""What the bundled case is tested on, and was not built on. Do not use these to adjust it.

It was built with the paper's seven downsides in view, alone and in pairs, and with high load at
any level, alone and on top of limited out-of-state supply.
"""

FUTURES = (
    "drought+high_load",
    "wildfire_smoke+out_of_state",
    "late_transmission+high_load",
    "data_centers+gas_price",
    "low_wind+no_offshore",
    "tighter_co2_cap+out_of_state",
    "gas_closures+low_imports",
    "slow_solar+clean_costs",
    "storage_credit+higher_margin",
)
# Each risk whose breaking point is compared, and the future that it comes on top of.
BREAKING_POINTS = (
    ("data_centers", "nominal"),
    ("wildfire_smoke", "nominal"),
    ("higher_margin", "nominal"),
    ("tighter_co2_cap", "nominal"),
    ("drought", "nominal"),
    ("high_load", "late_transmission"),
    ("high_load", "low_wind"),
)
