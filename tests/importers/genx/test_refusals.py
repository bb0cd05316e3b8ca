"""What the importer refuses, and files as people save them."""

import shutil

import pytest

from robust.errors import InputError
from robust.files.io import read_case
from robust.importers.genx import import_genx
from tests.importers.genx.folders import CAPACITY, STORAGE, TINY, constraints, copy, tiny


def faults(folder, **options):
    with pytest.raises(InputError) as caught:
        import_genx(folder, **options)
    return str(caught.value)


@pytest.mark.parametrize(
    "line",
    [
        "UCommit: 1", "Trans_Loss_Segments: 3", "DC_OPF: 1", "MultiStage: 1", "HourlyMatching: 1",
        "HydrogenMinimumProduction: 1", "ModelingToGenerateAlternatives: 1", "CO2Cap: 7",
        "TimeDomainReduction: 1", "BrandNewPolicy: 1",
    ],
)  # fmt: skip
def test_a_setting_that_is_not_modeled_is_refused_by_name(tmp_path, line):
    assert f"genx_settings.yml: {line}." in faults(tiny(tmp_path, line))


def test_settings_that_change_nothing_are_accepted(tmp_path):
    plain = import_genx(tiny(tmp_path / "a"), "simple")
    folder = tiny(tmp_path / "b", "DC_OPF: 0\nPrintModel: 1\nBrandNewPolicy: 0\nUCommit: 0")
    assert import_genx(folder, "simple").physics_digest == plain.physics_digest


def test_clustered_files_are_used_when_time_domain_reduction_is_on(tmp_path):
    names = ("Demand_data", "Fuels_data", "Generators_variability")
    clustered = {
        f"TDR_results__{n}": TINY[f"system/{n}.csv"].replace(",100,", ",70,") for n in names
    }
    case = import_genx(tiny(tmp_path, "TimeDomainReduction: 1", **clustered))
    assert list(case.load_mw(2030)["Town"]) == [70, 70]


BROKEN = {
    "another kind": ({"resources__Electrolyzer": "Resource\nh2"}, ["Electrolyzer.csv"]),
    "another column": (
        {"resources__Vre": f"{CAPACITY},Can_Retrofit\nsolar_pv,2,1,0,0,-1,1,1"},
        ["Vre.csv, row 2, column Can_Retrofit", "not modeled"],
    ),
    "asymmetric storage": (
        {"resources__Storage": f"{STORAGE}\ntank,1,0,0,5,-1,0,2,5,-1,0,1,1,0,9,0"},
        ["Storage.csv, row 2, column Model"],
    ),
    "misspelled profile": (
        {"system__Generators_variability": "Time_Index,solar_pw\n1,1\n2,0"},
        ["column solar_pv", "'solar_pw'"],
    ),
    "missing hour": (
        {"system__Generators_variability": "Time_Index,solar_pv\n2,0"},
        ["Generators_variability.csv, row 2, column Time_Index"],
    ),
    "repeated hour": (
        {"system__Generators_variability": "Time_Index,solar_pv\n1,0\n1,0"},
        ["row 3", "repeated"],
    ),
    "a name in two files": (
        {"resources__Must_run": f"{CAPACITY}\ngas_plant,1,0,0,1,-1,0"},
        ["value 'gas_plant'", "Another file"],
    ),
    "weights of a week": (
        {"system__Demand_data": TINY["system/Demand_data.csv"].replace("8760", "168")},
        ["Sub_Weights", "far from a year"],
    ),
    "fuel for flexible demand": (
        {
            "resources__Flex_demand": f"{CAPACITY},Max_Flexible_Demand_Delay,Fuel,"
            "Max_Flexible_Demand_Advance,Flexible_Demand_Energy_Eff\ncars,1,0,0,5,-1,0,1,NG,1,1"
        },
        ["Flex_demand.csv, row 2, column Fuel"],
    ),
    "missing file": ({"system__Fuels_data": None}, ["system/Fuels_data.csv", "missing"]),
    "several at once": (
        {
            "resources__Vre": f"{CAPACITY}\nsolar_pv,9,1,0,-5,-1,\n",
            "resources__Thermal": TINY["resources/Thermal.csv"].replace("NG", "NG2"),
        },
        ["column Zone, value '9'", "value '-5'", "Inv_Cost_per_MWyr: This cell is blank", "'NG'"],
    ),
}


@pytest.mark.parametrize(("files", "words"), BROKEN.values(), ids=BROKEN)
def test_faults_name_their_place(tmp_path, files, words):
    message = faults(tiny(tmp_path, **files))
    assert [word for word in words if word not in message] == [], message


def test_virtual_discharge_and_unknown_terms_are_refused(tmp_path):
    tiny(
        tmp_path,
        "CapacityReserveMargin: 1",
        resources__Storage=f"{STORAGE}\ntank,1,0,0,5,-1,0,1,5,-1,0,1,1,0,9,0",
        policies__Capacity_reserve_margin="CapRes_1\n0.2\n0",
        resources__policy_assignments__Resource_capacity_reserve_margin=(
            "Resource,Derating_factor_1\ntank,1"
        ),
    )
    constraints(tmp_path, "hourly", {"row": ("<=", 1, {("vP", "tank"): 1})})
    message = faults(tmp_path)
    assert "StorageVirtualDischarge: 1" in message and "hourly/vP.csv" in message


def _semicolons(text):
    return text.replace(",", ";").replace("\t", ";").replace(".", ",")


def _padded(text):
    header, rest = text.replace("\t", ",").split("\n", 1)
    rows = "".join(f"{row.replace(',', ' , ')},,\r\n" for row in rest.splitlines())
    return f"My inputs\r\n\r\n{header.upper()},,\r\n{rows},,,\r\n"


@pytest.fixture(scope="module")
def clean(shared_cases):
    return import_genx(shared_cases / "genx-three-zones")


@pytest.mark.parametrize(
    ("change", "encoding"),
    [(_semicolons, "cp1252"), (_padded, "utf-8-sig"), (lambda t: t.replace(",", "\t"), "utf-16")],
)
def test_files_saved_another_way_give_the_same_tables(
    shared_cases, clean, tmp_path, change, encoding
):
    folder = copy(shared_cases / "genx-three-zones", tmp_path / "in")
    for path in folder.rglob("*.csv"):
        path.write_bytes(change(path.read_text("utf-8-sig")).encode(encoding))
    messy = import_genx(folder)
    for name, table in clean.tables.items():
        # A fuel takes the letter case of its header.
        assert messy.tables[name].to_csv().lower() == table.to_csv().lower(), name


def test_names_that_look_like_numbers_or_gaps_stay_names(tmp_path):
    tiny(tmp_path)
    for path in tmp_path.rglob("*.csv"):
        text = path.read_text().replace("solar_pv", "001").replace("gas_plant", "None")
        path.write_text(text.replace("NG", "NA"))
    resources = import_genx(tmp_path).table("resources", 2030)
    assert resources["fuel"].to_dict() == {"None": "NA", "001": ""}


def test_the_command_imports_a_zip_and_refuses_with_status_2(command, tmp_path):
    status, _, said = command("import-genx", tiny(tmp_path / "bad", "DC_OPF: 1"), tmp_path / "out")
    assert status == 2 and "DC_OPF" in said and not (tmp_path / "out").exists()
    folder = tiny(tmp_path / "wrapper" / "town")
    archive = shutil.make_archive(str(tmp_path / "town"), "zip", folder.parent)
    status, printed, said = command("import-genx", archive, tmp_path / "out")
    assert (status, printed) == (0, "") and "Note: " in said
    assert read_case(tmp_path / "out").digest == import_genx(folder).digest
