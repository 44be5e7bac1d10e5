"""Opening the port: without keys on loopback only, unless the settings say otherwise."""

import errno
import ipaddress
import socket
import time

from jobs.settings import Settings, SetupError

PORT_PATIENCE_SECONDS = 2.5
"""A service that was just killed may hold its port a moment longer."""


def listen(settings: Settings, host: str, port: int) -> socket.socket:
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        raise SetupError(f"The host {host!r} is not an address of this machine.") from None
    family, *_, address = min(found, key=lambda each: each[0] != socket.AF_INET)
    guarded = settings.api_keys or settings.allow_anonymous
    if not guarded and not ipaddress.ip_address(address[0]).is_loopback:
        raise SetupError(
            f"Without keys, anyone who can reach {host} could use the service. Set "
            "HAULAGE_API_KEYS=name:secret, or HAULAGE_ALLOW_ANONYMOUS=true if that is meant."
        )
    deadline = time.monotonic() + PORT_PATIENCE_SECONDS
    while True:
        try:
            listener = socket.create_server(address, family=family, backlog=2048)
        except OSError as fault:
            if fault.errno != errno.EADDRINUSE:
                raise SetupError(f"Cannot listen on {host}: {fault.strerror}.") from None
            if time.monotonic() > deadline:
                raise SetupError(f"The port {port} is in use. Give another --port.") from None
        else:
            # Connections inherit this, also those that arrive before Gunicorn has started.
            listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return listener
        time.sleep(0.1)


def local_address(listener: socket.socket) -> str:
    """`host:port`, as a client on this machine would write it."""
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
