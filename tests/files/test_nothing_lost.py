import stat
import subprocess
import sys
import zipfile

import pytest

from robust.case import limits
from robust.errors import InputError
from robust.files import case_files as source
from robust.files.archive import unpacked
from robust.files.io import read_case, write_case

SAVER = """
import sys
from robust.files.io import write_case
from robust.case.template import template_case
case = template_case()
case = case.replace(case.settings.model_copy(update={"name": sys.argv[1]}))
print(flush=True)
input()
for target in sys.argv[2:]:
    write_case(case, target)
"""
# The system refuses to let any file grow past 1 kB, as it does when a disk is full.
CRAMPED = """
import resource, signal
from robust.cli import main
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
main()
"""


def renamed(case, name):
    return case.replace(case.settings.model_copy(update={"name": name}))


@pytest.mark.parametrize(
    ("name", "kept"), [("a", "a (previous 1)"), ("a.xlsx", "a (previous 1).xlsx")]
)
def test_writing_over_a_case_keeps_it(tmp_path, case, name, kept):
    assert write_case(case, tmp_path / name) is None
    assert write_case(case, tmp_path / name) is None
    assert write_case(renamed(case, "Second"), tmp_path / name) == tmp_path / kept
    found = {path.name: read_case(path, check=False).name for path in tmp_path.iterdir()}
    assert found == {name: "Second", kept: "My case"}


def test_other_peoples_folders_and_files_are_left_alone(tmp_path, case, command):
    (tmp_path / "thesis.docx").write_text("words")
    for target in (tmp_path, tmp_path / "thesis.docx"):
        with pytest.raises(InputError):
            write_case(case, target)
    assert command("new", tmp_path / "thesis.docx")[0] == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["words"]


def test_two_people_saving_at_once_both_keep_their_work(tmp_path):
    targets = [tmp_path / name for name in ("a", "b.zip", "c", "d.xlsx")]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    savers = [
        subprocess.Popen([sys.executable, "-c", SAVER, name, *targets], **pipes) for name in "AB"
    ]
    for saver in savers:
        saver.stdout.readline()
    for saver in savers:
        saver.stdin.write(b"\n")
        saver.stdin.flush()
    for saver in savers:
        saver.communicate()
        assert saver.returncode == 0
    found = sorted(path.name[0] + read_case(path, check=False).name for path in tmp_path.iterdir())
    assert found == [letter + name for letter in "abcd" for name in "AB"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on file size")
@pytest.mark.parametrize("name", ["a", "a.xlsx"])
def test_a_full_disk_gives_a_message_and_leaves_what_was_there(tmp_path, clean_folder, case, name):
    write_case(renamed(case, "Before"), tmp_path / name)
    run = [sys.executable, "-B", "-c", CRAMPED, "convert", clean_folder, tmp_path / name]
    done = subprocess.run(run, capture_output=True, text=True, check=False)
    assert done.returncode == 1
    assert done.stderr.startswith(f"Could not write {tmp_path / name}: ")
    assert [read_case(path, check=False).name for path in tmp_path.iterdir()] == ["Before"]


@pytest.mark.parametrize("name", ["a.xlsx", "a.zip"])
def test_a_damaged_file_is_called_so(tmp_path, case, name):
    write_case(case, tmp_path / name)
    whole = (tmp_path / name).read_bytes()
    third = len(whole) // 3
    for content in (b"", whole[:third], whole[:100] + bytes(third) + whole[100 + third :]):
        (tmp_path / name).write_bytes(content)
        with pytest.raises(InputError, match=f"{name}: It is damaged"):
            read_case(tmp_path / name)


@pytest.mark.parametrize(
    "entry", ["../out.csv", "a/../../out.csv", "..\\out.csv", "{}/out.csv", "C:out.csv", "link"]
)
def test_an_archive_cannot_write_outside_its_folder(tmp_path, monkeypatch, entry):
    (tmp_path / "scratch").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "scratch"))
    member = zipfile.ZipInfo(entry.format(tmp_path))
    member.external_attr = stat.S_IFLNK << 16 if entry == "link" else 0
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr(member, "..")
    with pytest.raises(InputError, match=r"outside|link"), unpacked(tmp_path / "a.zip"):
        pass
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["a.zip", "scratch"]


@pytest.mark.parametrize("name", ["a.zip", "a.xlsx"])
def test_an_archive_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch, name):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", limits.MB)
    with zipfile.ZipFile(tmp_path / name, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("load.csv", bytes(3 * limits.MB))
    with pytest.raises(InputError, match="3 MB or more, and the limit is 1 MB"):
        read_case(tmp_path / name)


def test_a_newer_format_is_refused_with_no_other_faults(folder):
    (folder / "case.toml").write_text('format_version = 2\nname = "x"\nnew_key = 1\n')
    with pytest.raises(InputError, match="Upgrade") as refusal:
        read_case(folder)
    assert len(refusal.value.faults) == 1


def test_an_older_format_is_migrated(folder, monkeypatch):
    def rename(old):
        old.options["settings"].data["name"] = "Migrated"

    monkeypatch.setattr(source, "FORMAT_VERSION", 2)
    monkeypatch.setitem(source.MIGRATIONS, 1, rename)
    assert read_case(folder).name == "Migrated"
