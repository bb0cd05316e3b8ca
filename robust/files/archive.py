"""Zip archives from other people: bounded in size, and unpacked only inside their own folder."""

import re
import shutil
import stat
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from robust.case import limits
from robust.errors import Fault, InputError, StoreError

DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, UnicodeError, ValueError)


def open_archive(path: Path) -> zipfile.ZipFile:
    """Sizes are tested as declared, and zipfile never gives more of a file than it declares."""
    try:
        limits.require_within(path.name, path.stat().st_size, limits.MAX_UNPACKED_BYTES, "bytes")
        archive = zipfile.ZipFile(path)
    except DAMAGE as error:
        raise damaged(path) from error
    except OSError as error:
        raise InputError(Fault(f"It cannot be read: {error.strerror}.", "", str(path))) from error
    try:
        members = archive.infolist()
        limits.require_within(path.name, len(members), limits.MAX_ARCHIVE_FILES, "files")
        size = sum(member.file_size for member in members)
        limits.require_within(path.name, size, limits.MAX_UNPACKED_BYTES, "bytes")
        for member in members:
            if problem := _objection(member):
                remedy = "Zip the folder again, with ordinary files only and no password."
                raise InputError(Fault(problem, remedy, path.name, value=member.filename))
    except InputError:
        archive.close()
        raise
    return archive


def damaged(path: Path) -> InputError:
    problem = "It is damaged, cut short, protected by a password, or not what its name says."
    return InputError(Fault(problem, "Save or send it again.", path.name))


def _parts(member: zipfile.ZipInfo) -> list[str]:
    return member.filename.replace("\\", "/").split("/")


def _objection(member: zipfile.ZipInfo) -> str:
    parts = _parts(member)
    if not parts[0] or any(re.fullmatch(r"\.[. ]+|.*:.*", part) for part in parts):
        return "This entry points outside the archive."
    if stat.S_ISLNK(member.external_attr >> 16):
        return "This entry is a link to another file."
    if member.flag_bits & 1:
        return "This entry is protected by a password."
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        return "This entry is not compressed in the ordinary way."
    return ""


def is_litter(name: str) -> bool:
    """What operating systems and spreadsheets leave beside a user's files."""
    return name.startswith((".", "~$")) or name.lower() in ("__macosx", "thumbs.db", "desktop.ini")


@contextmanager
def unpacked(path: Path) -> Iterator[Path]:
    """Yield what a zip holds, without the lone folders around it. A folder is yielded as it is."""
    if path.is_dir():
        yield path
        return
    with open_archive(path) as archive, TemporaryDirectory(prefix="robust-grid-") as scratch:
        folder = Path(scratch, path.stem.strip(". ") or "archive")
        folder.mkdir()
        for member in archive.infolist():
            parts = [part for part in _parts(member) if part != "."]
            if parts and parts[-1] and not any(map(is_litter, parts)):
                _extract(path, archive, member, folder.joinpath(*parts))
        while len(inside := list(folder.iterdir())) == 1 and inside[0].is_dir():
            folder = inside[0]
        yield folder


def _extract(path: Path, archive: zipfile.ZipFile, member: zipfile.ZipInfo, target: Path) -> None:
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with archive.open(member) as source, target.open("xb") as copy:
            shutil.copyfileobj(source, copy)
    except (FileExistsError, NotADirectoryError) as error:
        problem = "Two entries have this name."
        raise InputError(Fault(problem, "Keep one.", path.name, value=member.filename)) from error
    except DAMAGE as error:
        raise damaged(path) from error
    except OSError as error:
        raise StoreError(f"Could not unpack {path.name}: {error.strerror}.") from error


def pack(folder: Path, target: Path) -> None:
    """The same files always give the same bytes."""
    with zipfile.ZipFile(target, "w") as archive:
        for file in sorted(path for path in folder.rglob("*") if path.is_file()):
            member = zipfile.ZipInfo(file.relative_to(folder).as_posix())
            member.external_attr = 0o644 << 16
            archive.writestr(member, file.read_bytes(), zipfile.ZIP_DEFLATED)
