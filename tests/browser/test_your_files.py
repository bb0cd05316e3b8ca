import netCDF4
import openpyxl

from robust.case.template import template_case
from robust.store.store import Store
from robust.study.study_zip import import_study

# The grid is a canvas, so its cells are found by position.
NAME_PX, PRICE_PX, ROW_PX = 135, 330, 37


def type_into(tab, row, left_px, text):
    tab.page.get_by_test_id("stDataFrame").dblclick(
        position={"x": left_px, "y": (row + 0.5) * ROW_PX}
    )
    tab.page.locator("#portal textarea").fill(text)
    tab.page.keyboard.press("Enter")
    return tab.settle()


def upload(tab, path):
    tab.page.locator("input[type=file]").first.set_input_files(path)
    return tab.settle()


def download(tab, label, path):
    with tab.page.expect_download() as started:
        tab.page.get_by_role("button", name=label).click()
    started.value.save_as(path)
    return path


def test_from_the_template_to_an_exported_study(serve, visit, tmp_path):
    tab = visit(serve(), "Your_files")
    file = download(tab, "Template workbook", tmp_path / "mine.xlsx")
    book = openpyxl.load_workbook(file)
    book["resources"]["E4"] = "Citty"
    book.save(tmp_path / "slip.xlsx")
    upload(tab, tmp_path / "slip.xlsx").sees("Did you mean 'City'?")
    tab.matches("your-files-faults")
    upload(tab, file).sees("has no faults").click("Add this case").sees("is saved")
    original = template_case().digest
    assert tab.query["case"] == [original]

    tab.open("Your_files", case=original, do="edit", table="fuels")
    type_into(tab, 1, PRICE_PX, "$6.25")
    tab.page.get_by_test_id("stDataFrame").hover()
    type_into(tab.click("Add row"), 2, NAME_PX, "Oil").sees("This cell is blank")
    type_into(tab, 2, PRICE_PX, "11")
    tab.sees("2 changes to save").matches("your-files-edit")
    tab.click("Save as a new version").sees("Saved.")
    (edited,) = tab.query["case"]
    prices = [
        Store().case(d).tables["fuels"].at[0, "price_usd_per_mmbtu"] for d in (original, edited)
    ]
    assert prices == ["4.5", "6.25"]

    (tmp_path / "Utility.csv").write_text("name,mw\nCity solar,900\nBattery,500\n")
    upload(tab.open("Your_files", case=edited, do="proposal"), tmp_path / "Utility.csv")
    tab.click("Stress-test it beside ours").sees("now stands beside ours")

    tab.open("Your_files", case=edited, do="export", plan="Utility", future="load_growth")
    tab.click("Prepare the network")
    with netCDF4.Dataset(download(tab, "PyPSA network", tmp_path / "plan.nc")) as network:
        assert network["generators_t_p"].shape[0] == 2 * 72
    file = download(tab, "Study file", tmp_path / "study.zip")
    study = import_study(file, Store(tmp_path / "elsewhere"))
    assert {name: len(futures) for name, futures in study.outcomes.items()} == {
        "deterministic": 16,
        "Utility": 16,
    }
    upload(tab, file).click("Open this study").sees("The study is saved")
