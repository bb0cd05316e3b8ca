import csv
import io
import random
import struct
import zipfile
from datetime import datetime
from math import inf, isfinite

import openpyxl
import pytest

from robust.case.case import Case
from robust.case.schema import TABLES
from robust.case.settings import Settings
from robust.case.uncertainty import Uncertainty
from robust.files.io import inspect_case, read_case, write_case

TEXTS = [
    "None", "NA", "001", "nan", "TRUE", "1e5", "=1+1", "+A1", "-x", "@SUM(A1)", "'=x", "#1", "# 2",
    "a,b", "c;d", 'say "x"', "Cañon 風", "two\nlines", "old\r\nlines", "1/2/2030", "<r>x</r>",
    "_x0041_", "{=A1}", "https://example.org", "1,234", "a\tb",
]  # fmt: skip


def random_case(seed):
    """Any cell holds anything of its type. It need not make sense."""
    rng = random.Random(seed)

    def number():
        bits = struct.unpack("d", rng.randbytes(8))[0]
        return rng.choice(
            [rng.random(), 0.1 + 0.2, inf, -3.0, 1.234, bits if isfinite(bits) else 0.0]
        )

    def cell(column):
        if column.choices:
            return rng.choice(column.choices)
        return {
            "number": number(), "integer": rng.randint(0, 3000), "flag": rng.random() < 0.5,
            "series": rng.choice([number(), "001", "=wind"]),
        }.get(column.type, rng.choice(TEXTS))  # fmt: skip

    tables = {}
    for name, table in TABLES.items():
        further = ["001", "=wind", "None"] * table.wide
        tables[name] = [
            {c.name: cell(c) for c in table.columns if c.required or rng.random() < 0.6}
            | {header: number() for header in further}
            for _ in range(rng.randint(1, 5))
        ]
    effects = [
        {"target": "load", "scale": rng.random(), "zone": rng.sample(TEXTS, n)} for n in (1, 3)
    ]
    effects += [
        {"target": "area_use.peak", "add": -rng.random(), "asset": rng.choice(TEXTS), "year": 2045},
        {"target": "elcc_facets.slope_1", "value": number(), "facet": "001", "year": [2040, 2045]},
        {"target": "rule_terms.coefficient", "value": 0, "quantity": "new_mw"},
        {"target": "resources.can_build", "value": rng.random() < 0.5},
        {"target": "rules.sense", "value": "at_most"},
        {"target": "capacity_limit", "limit_mw": 0},
        *({"target": "load.001", "value": value} for value in ("001", "=wind", "None", 1, -0.5)),
    ]
    uncertainty = Uncertainty(
        name="=u", label=rng.choice(TEXTS), effects=effects, enabled=False, group=rng.choice(TEXTS)
    )
    settings = Settings(
        name=rng.choice(TEXTS),
        notes=rng.sample(TEXTS, 3),
        operations={"ramps": True},
        penalties={"co2_usd_per_t": inf, "lost_load_usd_per_mwh": rng.random()},
    )
    return Case.of(settings, tables, [uncertainty])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["folder", "book.xlsx"])
@pytest.mark.parametrize("seed", range(3))
def test_any_case_reads_back_exactly(tmp_path, seed, name):
    case = random_case(seed)
    write_case(case, tmp_path / name, template=seed == 0)
    again = read_case(tmp_path / name, check=False)
    for table, rows in case.tables.items():
        assert rows.compare(again.tables[table]).empty, table
    assert (again.settings, again.uncertainties) == (case.settings, case.uncertainties)
    assert again.digest == case.digest


def test_text_never_becomes_a_formula(tmp_path, case):
    case = case.replace(sources=[{"item": text, "value": text} for text in TEXTS])
    write_case(case, tmp_path / "folder")
    write_case(case, tmp_path / "book.xlsx")
    cells = [
        c
        for row in csv.reader(io.StringIO((tmp_path / "folder/sources.csv").read_text("utf-8-sig")))
        for c in row
    ]
    assert "'=1+1" in cells
    assert not [cell for cell in cells if cell.startswith(("=", "+", "-", "@"))]
    sheet = openpyxl.load_workbook(tmp_path / "book.xlsx")["sources"]
    assert {(c.data_type, c.hyperlink) for row in sheet.iter_rows(min_row=4) for c in row} == {
        ("s", None)
    }


def test_a_folder_leaves_out_what_is_blank(folder):
    assert not (folder / "sites.csv").exists()
    assert (folder / "hours.csv").read_text().startswith("day,hour,weight_h\nwinter,1,180\n")


def test_a_folder_saved_in_a_european_spreadsheet_is_the_same_case(folder, case):
    for file in folder.glob("*.csv"):
        header, *rows = csv.reader(file.read_text().splitlines())
        header = [f" {name.replace('_', ' ').title()} " for name in header]
        rows = [[c.replace(".", ",") if c[:1] in "-0123456789" else c for c in row] for row in rows]
        if file.stem in ("load", "profiles"):
            header[2:] = [name.lower() for name in header[2:]]
            rows = [[row[0].upper(), *row[1:]] for row in rows]
        lines = ["Exported 1 May", "", *(";".join([*row, "", ""]) for row in [header, *rows]), ";;"]
        file.unlink()
        file.with_name(file.name.upper()).write_bytes("\r\n".join(lines).encode("utf-16"))
    assert read_case(folder).digest == case.digest


def test_names_and_choices_match_in_any_case(folder, edit, case):
    edit("resources", 4, zone=" CITY", availability="Sun ", kind="Renewable", firm_credit="10%")
    edit("resources", 7, name="battery", capital_usd_per_kw_yr="$100.00")
    edit("reliability", 2, zones="city, plains", need_mw="1,350 MW")
    assert read_case(folder).digest == case.digest


def test_days_that_excel_rewrote_as_dates_still_match(folder):
    def rename(table, *names):
        text = (folder / f"{table}.csv").read_text()
        for old, new in zip(("winter", "summer", "heat wave"), names, strict=True):
            text = text.replace(old, new)
        (folder / f"{table}.csv").write_text(text)

    rename("hours", "2030-01-15", "2030-07-04", "2030-08-09")
    rename("load", "1/15/2030", "7/4/2030", "8/9/2030")
    rename("profiles", "15.01.2030", "04.07.2030", "09.08.2030")
    again = read_case(folder)
    assert again.load_mw(2030).loc[("2030-08-09", 18), "City"] == 1080
    assert again.table("profiles", 2030).loc[("2030-07-04", 13), "sun"] == 0.9


def test_a_workbook_edited_by_another_program(tmp_path, case):
    write_case(case, tmp_path / "book.xlsx")
    book = openpyxl.load_workbook(tmp_path / "book.xlsx")
    book["zones"].title = "My zones"
    book["My zones"].title = " Zones"
    book["fuels"].insert_cols(1)
    book.create_sheet("# scratch")["A1"] = "=1/0"
    book["years"]["A1048576"].number_format = "0.0"
    book.save(tmp_path / "book.xlsx")
    again, faults = inspect_case(tmp_path / "book.xlsx")
    assert (again.digest, faults) == (case.digest, [])

    sheet = book["resources"]
    sheet["F4"], sheet["H5"], sheet["I6"] = "=450*2", "#REF!", datetime(2030, 1, 2)
    sheet.merge_cells("J4:J5")
    book.save(tmp_path / "book.xlsx")
    faults = inspect_case(tmp_path / "book.xlsx")[1]
    assert {fault.file for fault in faults} == {"book.xlsx, sheet resources"}
    for row, words in (
        (4, "no saved result"),
        (4, "merged"),
        (5, "spreadsheet error"),
        (6, "a date"),
    ):
        assert any(f.row == row and words in f.problem for f in faults), words


def test_a_zip_made_on_a_mac_opens(folder, tmp_path, case):
    with zipfile.ZipFile(tmp_path / "case.zip", "w") as archive:
        for file in folder.iterdir():
            archive.write(file, f"My case/{file.name}")
            archive.writestr(f"__MACOSX/My case/._{file.name}", b"\0\5")
    assert read_case(tmp_path / "case.zip").digest == case.digest


def test_units_totals_and_remarks_around_a_table(folder, edit, case):
    edit("load", 74, day="Total", hour="900", City="51,000", Remarks="checked")
    header, *rows = (folder / "paths.csv").read_text().splitlines()
    units = ",,,MW,(MW),$/kW-yr,-,,"
    (folder / "paths.csv").write_text("\n".join([header, units, *rows]))
    again, (warning,) = inspect_case(folder)
    assert (again.digest, warning.file, warning.row) == (case.digest, "load.csv", 74)
    (folder / "paths.csv").write_text("\n".join([header, units.replace("(MW)", "kW"), *rows]))
    assert "kW" in [fault.value for fault in inspect_case(folder)[1] if not fault.warning]


def test_a_workbook_saved_with_15_digits_is_the_same_case(tmp_path, case):
    rows = case.tables["resources"].assign(firm_credit=[0.1 + 0.2, 0.3, 1 / 3, 2 / 3, 1 - 1e-16, 1])
    risk = Uncertainty(name="u", label="a\r\nb", effects=[{"target": "load", "scale": 1.1 * 1.1}])
    case = case.replace(uncertainties=[risk], resources=rows)
    write_case(case, tmp_path / "book.xlsx")
    book = openpyxl.load_workbook(tmp_path / "book.xlsx")
    for cell in (cell for sheet in book for row in sheet.iter_rows() for cell in row):
        if isinstance(cell.value, float):
            cell.value = float(f"{cell.value:.15g}")
    book.save(tmp_path / "book.xlsx")
    assert read_case(tmp_path / "book.xlsx").digest == case.digest
    # An edit changes its own cell only.
    column = [cell.value for cell in book["resources"][3]].index("firm_credit")
    book["resources"][6][column].value = 0.25
    book.save(tmp_path / "book.xlsx")
    credits = read_case(tmp_path / "book.xlsx").tables["resources"]["firm_credit"]
    assert credits.tolist() == [0.1 + 0.2, 0.3, 0.25, 2 / 3, 1 - 1e-16, 1]
