import io

import openpyxl

from robust.case.uncertainty import SHORT_NAMES, Effect, Uncertainty
from robust.files.diff import diff_cases
from robust.files.io import case_workbook, inspect_case

HEADER = "Uncertainty;Target;Scale;Add;Value;Name;Year;Group\n"


def with_table(folder, rows):
    (folder / "uncertainties.toml").unlink()
    (folder / "uncertainties.csv").write_text(HEADER + "\n".join(rows))
    return inspect_case(folder)


def test_sizes_are_read_as_their_targets_own_cells_would_be(folder):
    case, faults = with_table(
        folder,
        [
            "a;Resources.Firm credit;;;50%;Battery;2045;Rules",
            "a;resources.deliverability;;;Energy only;New peaker;;",
            "a;resources.can_build;;;No;Plains wind;;",
            "a;zones.carbon_usd_per_t;;$12,5;;City;;",
            "a;resources.availability;;;Wind;City solar;;",
            "a;co2_caps.limit_mt;;;no limit;;;",
            "a;load.City;;;700,5 MW;;;",
        ],
    )
    assert not faults
    (read,) = case.uncertainties
    sizes = [getattr(effect, effect.size) for effect in read.effects]
    assert sizes == [0.5, "energy_only", False, 12.5, "Wind", float("inf"), 700.5]
    assert (read.group, read.effects[0].year) == ("Rules", (2045,))


def test_each_fault_of_a_table_names_its_cell_and_a_remedy(folder):
    typed = {
        "a;resources.can_build;;;maybe;;;": ("value", "yes or no"),
        "b;resources.firm_credit;;;high;;;": ("value", "not a number"),
        "c;load;;5;;;;": ("add", "TABLE.COLUMN"),
        "d;resources.kind;;;hydro;;;": ("target", "cannot be uncertain"),
        "e;resources.availabilty;0,5;;;;;": ("target", "Did you mean 'availability'?"),
        "f;shares.share;;;60;;;": ("value", "from 0 to 1"),
        "g;load;1,1;;;;soon;": ("year", "not a number"),
        "h;load;1,1;;;;2030;": ("year", "Use 2045"),
        "i;profiles.sun;;;snu;;;": ("value", "profile"),
        "j;load;1,1;;;;;x": None,
        "j;load;1,1;;;;;y": ("group", "says otherwise"),
    }
    faults = {fault.row: fault for fault in with_table(folder, typed)[1]}
    expected = {row: place for row, place in enumerate(typed.values(), 2) if place}
    assert faults.keys() == expected.keys()
    for row, (column, words) in expected.items():
        assert (faults[row].file, faults[row].column.lower()) == ("uncertainties.csv", column)
        assert words in str(faults[row])
        assert faults[row].remedy


def test_a_toml_fault_names_its_line_and_key(folder):
    (folder / "uncertainties.toml").write_text(
        '[[uncertainty]]\nname = "a"\neffects = [\n'
        '  { target = "resources.floor", value = [1, 2] },\n'
        '  { target = "resources.can_build", value = "no" },\n]\n'
    )
    assert [(f.row, f.column) for f in inspect_case(folder)[1]] == [(4, "value"), (5, "value")]


def test_the_workbook_offers_the_short_names_and_allows_any_target(case):
    sheet = openpyxl.load_workbook(io.BytesIO(case_workbook(case, True)))["uncertainties"]
    (rule,) = (r for r in sheet.data_validations.dataValidation if "load" in r.formula1)
    assert rule.formula1.strip('"').split(",") == list(SHORT_NAMES)
    assert not rule.showErrorMessage


def test_the_diff_shows_groups_years_and_values(case):
    def with_one(group, **effect):
        effects = [Effect(target="resources.can_build", value=False, **effect)]
        return case.replace(uncertainties=[Uncertainty(name="u", effects=effects, group=group)])

    found = diff_cases(with_one(""), with_one("g", year=2045)).set_index("column")["after"]
    assert found.to_dict() == {
        "effects": "target resources.can_build, value no, year 2045",
        "group": "g",
    }
