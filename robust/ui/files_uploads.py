"""What the parts of the files page share: uploads, lists of faults, and downloads."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

import pandas as pd
import streamlit as st

from robust.case import limits
from robust.charts.words import count
from robust.errors import Fault, InputError, RobustGridError
from robust.files.tables import frame_csv
from robust.ui import access, text
from robust.ui.page import Page

Result = TypeVar("Result")
_SHOWN_FAULTS = 100


def uploader(page: Page, label: str, types: Sequence[str], key: str) -> Any:
    """A visitor gets no upload box at all."""
    if not page.host:
        return None
    most_mb = limits.MAX_UPLOAD_BYTES // limits.MB
    return st.file_uploader(label, list(types), key=key, max_upload_size=most_mb)


def host_only(page: Page) -> None:
    if not page.host:
        text.notice("Only the host can upload or change files. You can look and download.")


def file_name(name: str) -> str:
    """Safe on any system, and never a path."""
    return re.sub(r"[^\w .()-]+", "_", name).strip(" .")[-100:] or "file"


@contextmanager
def on_disk(upload: Any) -> Iterator[Any]:
    """An upload as a file that lasts as long as the block, or None."""
    access.require_host()
    with TemporaryDirectory(prefix="robust-grid-") as scratch:
        path = upload and Path(scratch, file_name(upload.name))
        try:
            if path:
                path.write_bytes(upload.getvalue())
        except OSError as error:
            raise RobustGridError(f"Could not keep the upload: {error.strerror}.") from error
        yield path


def once(name: str, inputs: object, work: Callable[[], Result]) -> Result | None:
    """`work()`, redone only when `inputs` change. If it fails, this says why and gives None."""
    key = f"files-once-{name}"
    if key not in st.session_state or st.session_state[key][0] != inputs:
        try:
            with st.spinner("Reading and checking"):
                st.session_state[key] = inputs, work()
        except RobustGridError as problem:
            st.session_state[key] = inputs, problem
    result = st.session_state[key][1]
    if isinstance(result, InputError):
        show_faults(result.faults)
    elif isinstance(result, RobustGridError):
        text.error(result)
    else:
        return result
    return None


def show_faults(faults: Sequence[Fault]) -> None:
    if not faults:
        return
    errors = sum(not fault.warning for fault in faults)
    if errors:
        text.notice(f"{count(errors, 'fault')} to fix. Nothing has been saved.", "error")
    else:
        text.notice(f"{count(len(faults), 'warning')}. The case can be used as it is.", "warning")
    rows = pd.DataFrame(
        [
            (
                f.file,
                str(f.row or ""),
                f.column,
                f.value or "",
                "Warning: " * f.warning + f.problem,
                f.remedy,
            )
            for f in faults
        ],
        columns=["File", "Row", "Column", "Value", "What is wrong", "What to do"],
    )
    text.table(rows[:_SHOWN_FAULTS], right=["Row"])
    if len(rows) > _SHOWN_FAULTS:
        text.note(f"The download has {len(rows) - _SHOWN_FAULTS:,} more.")
    download("Download this list", lambda: frame_csv(rows), "faults.csv")


def download(label: str, content: Callable[[], bytes], name: str, **options: Any) -> None:
    """The content is made only when it is asked for."""
    icon = ":material/download:"
    st.download_button(label, content, file_name(name), on_click="ignore", icon=icon, **options)


def written(write: Callable[[Path], object], name: str) -> bytes:
    """The bytes of the file that `write` makes."""
    with TemporaryDirectory(prefix="robust-grid-") as scratch:
        write(Path(scratch, name))
        return Path(scratch, name).read_bytes()
