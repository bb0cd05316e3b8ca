"""`robust-grid app`: the dashboard."""

import os
import secrets
import socket
import threading
from typing import Annotated

import psutil
import typer

from robust.cli.common import cli, say
from robust.disk import BUNDLE, home
from robust.errors import InputError

LOOPBACK, EVERYWHERE = "127.0.0.1", "0.0.0.0"
MIN_SECRET_LENGTH = 12


@cli.command()
def app(
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port to listen on.")] = 8501,
    share: Annotated[
        bool, typer.Option("--share", help="Let the local network look. Solving needs a secret.")
    ] = False,
    address: Annotated[
        str, typer.Option(help="With --share, listen on this one of the machine's addresses only.")
    ] = "",
    browser: Annotated[bool, typer.Option(help="Open it in the web browser.")] = True,
) -> None:
    """Open the dashboard."""
    from streamlit.web import cli as streamlit

    from robust.ui import access, cached_store, run_status

    if address and not share:
        raise InputError("--address needs --share. Without it the dashboard is on loopback only.")
    listen_on = address or (EVERYWHERE if share else LOOPBACK)
    _require_free(listen_on, port)
    own = "localhost" if listen_on in (LOOPBACK, EVERYWHERE) else listen_on
    hosts = ["localhost", LOOPBACK]
    say(f"The dashboard is at http://{own}:{port}. Ctrl-C closes it; runs carry on.")
    if share:
        secret = os.environ.get(access.SECRET_VARIABLE, "").strip() or secrets.token_hex(8)
        if len(secret) < MIN_SECRET_LENGTH:
            raise InputError(
                f"{access.SECRET_VARIABLE} needs at least {MIN_SECRET_LENGTH} characters. "
                "Lengthen it, or unset it to have one made."
            )
        os.environ[access.SECRET_VARIABLE] = secret
        addresses = [address] if address else _network_addresses()
        hosts += [*addresses, socket.gethostname(), f"{socket.gethostname()}.local"]
        for each in addresses:
            say(f"Visitors open http://{each}:{port}")
        say(f"The host's secret, to enter in the sidebar: {secret}")
    else:
        os.environ.pop(access.SECRET_VARIABLE, None)
    access.stop_address_lookups()
    run_status.keep_queue_moving(home())
    threading.Thread(target=cached_store.warm_up, daemon=True).start()
    options = [
        f"--server.port={port}",
        f"--server.address={listen_on}",
        f"--server.headless={not browser}",
        f"--browser.serverAddress={own}",
        "--logger.hideWelcomeMessage=true",
        *(f"--server.allowedHosts={host}" for host in hosts),
    ]
    streamlit.main(["run", str(BUNDLE / "app.py"), *options], standalone_mode=False)


def _network_addresses() -> list[str]:
    found = (entry for entries in psutil.net_if_addrs().values() for entry in entries)
    addresses = (entry.address for entry in found if entry.family == socket.AF_INET)
    return [address for address in addresses if not address.startswith(("127.", "169.254."))]


def _require_free(address: str, port: int) -> None:
    try:
        socket.create_server((address, port)).close()
    except OSError as error:
        raise InputError(
            f"Cannot listen on {address}, port {port}: {error.strerror}. If the dashboard is open "
            "already, use that one. Otherwise choose another --port."
        ) from error
