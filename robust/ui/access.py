"""Who may solve, upload and delete: anyone on loopback, or when shared, whoever has the secret.

Each sign-in is a random token in a browser's cookie, and an empty file in the store's sign-ins/.
Deleting the file ends it, wherever the cookie has got to.
"""

import hashlib
import hmac
import os
import secrets
import threading
import time
from collections import deque
from pathlib import Path

import streamlit as st
from streamlit import net_util

from robust.disk import home, remove
from robust.errors import RobustGridError
from robust.store.store import Store
from robust.ui import link, text

SECRET_VARIABLE = "ROBUST_GRID_SECRET"
LOOPBACK = ("127.0.0.1", "localhost", "::1")
_COOKIE = "robust_grid_host"
EACH_PER_MINUTE, ROOM_PER_MINUTE = 10, 60
RATE = (
    f"Each visitor may solve {EACH_PER_MINUTE} what-ifs a minute, and the room {ROOM_PER_MINUTE}. "
    "Nothing is saved."
)
# Set while the host allows what-ifs. A restart withdraws that.
_what_ifs_allowed = threading.Event()
_room_what_ifs: deque[float] = deque(maxlen=ROOM_PER_MINUTE)
_counting = threading.Lock()


def stop_address_lookups() -> None:
    """Streamlit asks outside services for this machine's addresses, and has no setting for it.

    These names are not in its public API, so its version is bounded and a test holds them.
    """
    net_util.get_external_ip = lambda: None  # type: ignore[assignment]
    net_util.get_internal_ip = lambda: None


def shared() -> bool:
    """Also true if Streamlit was opened to the network by hand. Then nobody is the host."""
    return bool(_secret()) or st.get_option("server.address") not in LOOPBACK


def is_host() -> bool:
    return not shared() or (bool(_secret()) and _record(_token()).is_file())


def require_host() -> None:
    """Call before anything that changes the store. A disabled button is only a courtesy."""
    if not is_host():
        raise RobustGridError("Only the host can solve, upload, change or delete.")


def visitors_may_try() -> bool:
    return _what_ifs_allowed.is_set()


def what_if_refusal() -> str:
    """Why this viewer may not solve a what-if now, or blank."""
    if is_host():
        return ""
    if not visitors_may_try():
        return "This future has not been solved yet. The host can solve it, or let visitors try."
    counts = (_own_what_ifs(), _room_what_ifs)
    if any(len(times) == times.maxlen and time.monotonic() - times[0] < 60 for times in counts):
        return f"{RATE} Yours will be solved in under a minute."
    return ""


def take_what_if() -> str:
    """Count one against the rate, or give the refusal."""
    with _counting:
        if not ((refusal := what_if_refusal()) or is_host()):
            for times in (_own_what_ifs(), _room_what_ifs):
                times.append(time.monotonic())
    return refusal


def _own_what_ifs() -> deque[float]:
    return st.session_state.setdefault("what-if-times", deque(maxlen=EACH_PER_MINUTE))


def _allow_what_ifs(allowed: bool) -> None:
    if is_host():
        _what_ifs_allowed.set() if allowed else _what_ifs_allowed.clear()


def sign_in() -> None:
    """The sidebar's corner for the host."""
    if not shared():
        return
    if "host-token" in st.session_state:
        # A cookie keeps the host signed in through a refresh, and keeps the secret out of links.
        cookie = f"{_COOKIE}={st.session_state['host-token']}; path=/; SameSite=Strict"
        st.html(f"<script>document.cookie = '{cookie}'</script>", unsafe_allow_javascript=True)
    try:
        _host_buttons() if is_host() else _visitor_form()
    except RobustGridError as problem:
        text.error(problem)


def _host_buttons() -> None:
    text.note("You are the host. Visitors can change nothing.")
    shown = link.showing("visitors", allowed := visitors_may_try(), _allow_what_ifs)
    st.toggle("Let visitors try what-ifs", allowed, **shown)
    if allowed:
        text.note(RATE)
    if st.button("Sign out"):
        _end(_record(_token()))
    everywhere = (
        "Ends every host sign-in, this one too. The secret stays the same: if others have seen "
        "it, restart the dashboard with a new one."
    )
    if st.button("Sign out everywhere", help=everywhere):
        _end(_record(_token()).parent)


def _end(sign_ins: Path) -> None:
    remove(sign_ins)
    st.session_state["host-token"] = ""
    st.rerun()


def _visitor_form() -> None:
    text.note("You are a visitor: look at anything. Only the host can change things.")
    if _secret():
        with st.expander("I am the host"), st.form("host", border=False, clear_on_submit=True):
            typed = st.text_input("Secret", type="password", autocomplete="off")
            if st.form_submit_button("Sign in"):
                if hmac.compare_digest(typed.strip().encode(), _secret().encode()):
                    with Store().writing(_record(token := secrets.token_hex(32))) as draft:
                        draft.touch()
                    st.session_state["host-token"] = token
                    st.rerun()
                time.sleep(1)
                text.notice("That is not the secret. The host's terminal shows it.", "error")


def _secret() -> str:
    return os.environ.get(SECRET_VARIABLE, "").strip()


def _token() -> str:
    return str(st.session_state.get("host-token", st.context.cookies.get(_COOKIE, "")))


def _record(token: str) -> Path:
    """Its name gives no token away, and holds under this secret alone."""
    name = hmac.new(_secret().encode(), token.encode(), hashlib.sha256).hexdigest()
    return home() / "sign-ins" / name
