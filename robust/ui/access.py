"""Who may solve, upload and delete: anyone on loopback, or when shared, whoever has the secret."""

import hashlib
import hmac
import os
import time

import streamlit as st
from streamlit import net_util

from robust.errors import RobustGridError
from robust.ui import text

SECRET_VARIABLE = "ROBUST_GRID_SECRET"
LOOPBACK = ("127.0.0.1", "localhost", "::1")
_COOKIE = "robust_grid_host"


def stop_address_lookups() -> None:
    """Streamlit asks outside services for this machine's addresses, and has no setting for it."""
    net_util.get_external_ip = lambda: None  # type: ignore[assignment]
    net_util.get_internal_ip = lambda: None


def shared() -> bool:
    """Also true if Streamlit was opened to the network by hand. Then nobody is the host."""
    return bool(_secret()) or st.get_option("server.address") not in LOOPBACK


def is_host() -> bool:
    if not shared():
        return True
    shown = st.session_state.get("host-token", st.context.cookies.get(_COOKIE, ""))
    return bool(_secret()) and hmac.compare_digest(str(shown).encode(), _token(_secret()).encode())


def require_host() -> None:
    """Call before anything that changes the store. A disabled button is only a courtesy."""
    if not is_host():
        raise RobustGridError("Only the host can solve, upload, change or delete.")


def sign_in() -> None:
    """The sidebar's corner for the host."""
    if not shared():
        return
    if "host-token" in st.session_state:
        # A cookie keeps the host signed in through a refresh, and keeps the secret out of links.
        cookie = f"{_COOKIE}={st.session_state['host-token']}; path=/; SameSite=Strict"
        st.html(f"<script>document.cookie = '{cookie}'</script>", unsafe_allow_javascript=True)
    if is_host():
        text.note("You are the host. Visitors can only look.")
        st.button("Sign out", on_click=st.session_state.update, args=({"host-token": ""},))
        return
    text.note("You are a visitor: look at anything. Only the host can solve or change things.")
    if _secret():
        with st.expander("I am the host"), st.form("host", border=False, clear_on_submit=True):
            typed = st.text_input("Secret", type="password", autocomplete="off")
            if st.form_submit_button("Sign in"):
                if hmac.compare_digest(typed.strip().encode(), _secret().encode()):
                    st.session_state["host-token"] = _token(_secret())
                    st.rerun()
                time.sleep(1)
                text.notice("That is not the secret. The host's terminal shows it.", "error")


def _secret() -> str:
    return os.environ.get(SECRET_VARIABLE, "").strip()


def _token(secret: str) -> str:
    return hmac.new(secret.encode(), b"host", hashlib.sha256).hexdigest()
