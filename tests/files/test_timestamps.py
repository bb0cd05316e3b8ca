"""Load and profiles with dates and times, as people keep them."""

import re
import shutil
from datetime import timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from robust.files.io import inspect_case, read_case, write_case
from robust.importers.editing import as_text, edit_case, part_page
from robust.importers.extend import extend
from robust.study.planning import solve, stress_test

PACIFIC = "America/Los_Angeles"
HOUR = pd.Timedelta(hours=1)


def hours(first=2019, last=None, step="h"):
    """When each step begins, through whole years of Pacific Standard Time."""
    span = (f"{year}-01-01 08:00" for year in (first, (last or first) + 1))
    return pd.date_range(*span, freq=step, tz="UTC", inclusive="left")


UTC = hours()
LOCAL = UTC.tz_convert(PACIFIC)
WALL, STANDARD = LOCAL.tz_localize(None), UTC.tz_localize(None) - 8 * HOUR
# Each hour has a load of its own, so any that is lost or moved shows.
MW = np.arange(8760) + 1000.0


@pytest.fixture
def town(tmp_path):
    """Writes a case around these tables, and gives it with all that reading it says."""

    def read(load, profiles=None, settings="", years=(2030,), zones="name\nTown", **texts):
        folder = tmp_path / "town"
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        wind = "\nWind,renewable,Wind,Town,100,0,wind" * (profiles is not None)
        texts = {
            "years": "year,stage,weight_years\n"
            + "\n".join(f"{y},{1 + (y > years[0])},1" for y in years),
            "zones": zones,
            "resources": "name,kind,technology,zone,existing_mw,variable_usd_per_mwh,availability\n"
            f"Plant,thermal,Gas,Town,60000,10,{wind}",
        } | texts
        for name, text in texts.items():
            (folder / f"{name}.csv").write_text(text)
        (folder / "case.toml").write_text(f'name = "Town"\n[timestamps]\n{settings}')
        for name, table in (("load", load), ("profiles", profiles)):
            if isinstance(table, Path):
                shutil.copy(table, folder / f"{name}.csv")
            elif table is not None:
                pd.DataFrame(table).to_csv(folder / f"{name}.csv", index=False)
        case, faults = inspect_case(folder)
        return case, "\n".join(map(str, faults))

    return read


def load_of(case, year=2030):
    return case.load_mw(year)["Town"].to_numpy()


def counted_from_midnight():
    return ((LOCAL - LOCAL.normalize()) / HOUR).astype(int) + 1


FORMS = {
    "ISO with offsets": lambda: {"time": LOCAL.map(pd.Timestamp.isoformat)},
    "US, local": lambda: {"Interval Start": WALL.strftime("%-m/%-d/%Y %-I:%M %p")},
    "day first": lambda: {"Datum": STANDARD.strftime("%d/%m/%Y %H:%M")},
    "no header": lambda: {"": STANDARD},
    "Excel's numbers": lambda: {"Date": (43466 + np.arange(8760) / 24).round(5)},
    "01:00 to midnight": lambda: {"timestamp": STANDARD + HOUR},
    "what the clock showed at the end": lambda: {"t": (LOCAL + HOUR).tz_localize(None)},
    "24:00": lambda: {"t": [f"{t:%m/%d/%Y} {t.hour + 1:02d}:00" for t in WALL]},
    "date and hour from 0": lambda: {"day": WALL.date, "hour": WALL.hour},
    "hour 25 repeats hour 2": lambda: {
        "OPR_DT": WALL.date, "OPR_HR": np.where(WALL.duplicated(), 25, WALL.hour + 1)
    },
    "days of 23 and 25 hours": lambda: {"Date": WALL.date, "HE": counted_from_midnight()},
    "year, month, day": lambda: {
        "Year": 2019, "Month": STANDARD.month, "Day": STANDARD.day, "Period": STANDARD.hour + 1
    },
}  # fmt: skip


@pytest.mark.parametrize("form", FORMS)
def test_every_way_to_write_a_year_gives_the_same_hours(town, form):
    case, said = town(FORMS[form]() | {"Town": MW})
    assert case, said
    assert (load_of(case) == MW).all()
    hours = case.table("hours", 2030)
    assert hours["weight_h"].sum() == 8760 and hours["starts_at"].iloc[4500] == "2019-07-07T12:00"


@pytest.mark.parametrize(("year", "usd"), [(2030, 8_761_000), (2032, 8_785_000)])
def test_the_repeated_hour_and_the_leap_day_are_paid_for(town, year, usd):
    wall = hours(year).tz_convert(PACIFIC).tz_localize(None)
    case, said = town({"timestamp": wall, "Town": 100 + 100 * wall.duplicated()}, years=[year])
    assert "daylight saving" in said and 10 * case.sales_mwh(year) == usd


def test_a_repeated_hour_that_is_missing_does_not_shift_the_summer(town):
    load = pd.DataFrame({"time": WALL, "Town": MW})[~WALL.duplicated()]
    assert (load_of(town(load, settings="longest_gap_h = 1")[0]) == MW).all()


def test_tables_on_other_clocks_and_steps_and_in_any_order_are_matched(town):
    quarters = hours(step="15min")
    wind = np.repeat(MW / 1e4, 4) + np.tile([-3e-3, -1e-3, 1e-3, 3e-3], 8760)
    profiles = {"period_end": (quarters + HOUR / 4).strftime("%Y-%m-%dT%H:%MZ"), "wind": wind}
    load = {"time": WALL[::-1], "Town": MW[::-1]}
    assert "Set timestamps.time_zone" in town(load, profiles)[1]
    case, said = town(load, profiles, f'time_zone = "{PACIFIC}"')
    assert (load_of(case) == MW).all() and "averaged over steps of 1 hour" in said
    assert case.table("profiles", 2030)["wind"].to_numpy() == pytest.approx(MW / 1e4)


def test_a_year_of_utc_is_turned_and_a_leap_year_is_matched_by_date(town):
    profiles = {
        "time (UTC)": pd.date_range("2012", periods=8784, freq="h"),
        "wind": np.arange(8784) / 1e4,
    }
    case, said = town({"time": STANDARD, "Town": MW}, profiles, 'time_zone = "UTC-8"')
    expected = np.delete(np.roll(np.arange(8784), -8), np.s_[59 * 24 : 60 * 24]) / 1e4
    assert (case.table("profiles", 2030)["wind"] == expected).all()
    assert all(
        words in said for words in ("turned", "February 29 was left out", "2012 was matched")
    )


def test_gaps_and_repeats_wait_for_a_setting_and_are_then_reported(town):
    load = pd.DataFrame({"time": STANDARD, "Town": MW.astype(object)})
    load.loc[100:102, "Town"] = "MISSING"
    load = pd.concat([load.drop(500), load[7:8].assign(Town=1009)])
    assert re.search(r"row 8761.*time of row 9 too.*timestamps.repeats", town(load)[1])
    said = town(load, settings='repeats = "mean"')[1]
    assert re.search(r"row 102, column Town, value 'MISSING'.*3 hours.*longest_gap_h to 3", said)
    case, said = town(load, settings='repeats = "mean"\nlongest_gap_h = 3')
    assert (load_of(case) == MW + (MW == 1007)).all()
    assert "2 gaps of 4 hours: at 2019-01-05 04:00, 2019-01-21 20:00" in said
    # The store reads such a case again, and finds its results by this.
    assert case.digest == "c855afe77757c20b6671"


@pytest.mark.parametrize(
    ("times", "settings", "words"),
    [
        (STANDARD[:72].strftime("%m/%d/%Y %H:%M"), "", "timestamps.date_order"),
        (STANDARD[:72], "", "72 hours.*partial_year"),
        (STANDARD[:72], "weather_year = 2018", "2018, is not whole"),
        (STANDARD[:72], 'time_zone = "Pacfic"', "case.toml, row 3.*no time zone"),
        ([*STANDARD[:71], "soon"], "", "row 73, column time, value 'soon'"),
        ([*STANDARD[:71], "2019-01-03 22:20"], "", "row 73.*between the table's steps"),
    ],
)
def test_what_cannot_be_known_is_asked(town, times, settings, words):
    case, said = town({"time": times, "Town": 5}, settings=settings)
    assert case is None and re.search(words, said), said


def test_a_forecast_gives_each_planning_year_its_own(town):
    times = hours(2030, step="4h").append(hours(2044, step="4h")).tz_localize(None) - 8 * HOUR
    case, _ = town({"time": times, "Town": times.year}, years=(2030, 2044))
    assert [case.sales_mwh(year) for year in (2030, 2044)] == [2030 * 8760, 2044 * 8784]


def test_an_hours_table_names_the_steps(town):
    rows = "".join(f"\nd{n // 24},{n % 24 + 1},1" for n in range(8760))
    case, _ = town({"time": STANDARD, "Town": MW}, hours=f"day,hour,weight_h{rows}")
    assert case.load_mw(2030).at[("d2", 5), "Town"] == MW[52]


@pytest.fixture
def three_years():
    days = pd.date_range("2017", "2019-12-31")
    load = {"date": days, "Town": (days.year - 2000) * 100, "flag": "ok", "notes": "1,5"}
    return load, {"date": days, "wind": (days.year - 2010) / 10}


@pytest.mark.slow
@pytest.mark.usefixtures("built_once")
def test_other_years_become_uncertainties(town, three_years):
    assert "3 whole years: 2017, 2018, 2019. Set timestamps.weather_year" in town(*three_years)[1]
    case, _ = town(*three_years, "weather_year = 2018\nother_years = true", years=(2030, 2040))
    costs = stress_test(case, solve(case), ["nominal", "weather_2017", "weather_2019"])
    assert [outcome.cost for outcome in costs.values()] == pytest.approx(
        [87_600 * (1800 - 80), 87_600 * (1700 - 70), 87_600 * (1900 - 90)]
    )


def test_timestamps_and_own_columns_last_through_every_change(town, three_years, tmp_path):
    zones = "name,Remarks\nTown,ask Planning"
    case, _ = town(*three_years, "weather_year = 2018\nother_years = true", zones=zones)
    case = extend(case)
    write_case(case, tmp_path / "book.xlsx")
    write_case(read_case(tmp_path / "book.xlsx"), tmp_path / "again")
    assert read_case(tmp_path / "again").digest == case.digest
    assert (tmp_path / "again/load.csv").read_text() == (tmp_path / "town/load.csv").read_text()
    assert "ask Planning" in (tmp_path / "again/zones.csv").read_text()

    case, _ = town(*three_years, "weather_year = 2018\nother_years = true", years=(2030, 2040))
    settings = as_text(part_page(case, "settings")).replace("2018", "2019")
    edited, _ = edit_case(case, "settings", settings)
    assert load_of(edited).max() == 1900
    assert [u.name for u in edited.uncertainties] == ["weather_2017", "weather_2018"]


def test_a_workbooks_own_dates_and_times(town, tmp_path):
    town({"time": STANDARD, "Town": MW})
    (tmp_path / "town/load.csv").unlink()
    book = openpyxl.Workbook()
    book.active.append(["Date", "Time", "Town"])
    for begins, load_mw in zip(STANDARD[::12], MW, strict=False):
        book.active.append([begins.date(), timedelta(hours=begins.hour + 12), load_mw])
    book.save(tmp_path / "town/load.xlsx")
    assert (load_of(read_case(tmp_path / "town")) == MW[:730]).all()


@pytest.mark.slow
def test_the_california_isos_demand_as_downloaded(town, shared_cases):
    file = shared_cases / "eia-930" / "CISO.csv"
    said = town(file)[1]
    assert all(word in said for word in ("load_column", "265 cells", "weather_year", "load_marks"))
    settings = f'weather_year = 2017\ntime_zone = "{PACIFIC}"\n'
    settings += 'load_time_zone = "UTC"\nload_marks = "ending"'
    case, said = town(file, None, settings, zones="name,load_column\nTown,cleaned demand (MW)")
    peak = load_of(case).argmax()
    assert load_of(case)[peak] == 49_899 and "35,088 rows outside 2017" in said
    assert case.table("hours", 2030)["starts_at"].iloc[peak] == "2017-09-01T15:00"
    given = pd.read_csv(file, index_col=0)["cleaned demand (MW)"]
    assert case.sales_mwh(2030) == given["2017-01-01 09:00:00":"2018-01-01 08:00:00"].sum()
