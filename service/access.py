"""Who is asking: by key where keys are set, and otherwise anyone but another site's page."""

import hashlib
import hmac
import ipaddress
from urllib.parse import urlsplit

from flask import g, request

from jobs.settings import DEFAULT_OWNER, Settings
from service.errors import Refusal
from service.parts import parts


def identify() -> None:
    """Set `g.owner`, the name that this request's jobs belong to."""
    keys = parts().settings.api_keys
    if not keys:
        g.owner = DEFAULT_OWNER
        return
    scheme, _, given = request.headers.get("Authorization", "").partition(" ")
    # Digests are of one length, and every key is tried, so the time taken tells nothing.
    digest = _digest(given.strip())
    names = [name for name, secret in keys if hmac.compare_digest(digest, _digest(secret))]
    if scheme.lower() != "bearer" or not names:
        message = "This needs a valid key, sent as the header `Authorization: Bearer KEY`."
        raise Refusal(401, "unauthorized", message, headers={"WWW-Authenticate": "Bearer"})
    g.owner = names[0]


def _digest(secret: str) -> bytes:
    return hashlib.sha256(secret.encode(errors="replace")).digest()


def refuse_other_sites() -> None:
    """Without keys, a page from elsewhere in the user's browser could act for the user.

    It gives itself away by its Origin or, if its name was pointed at this machine, by the Host.
    """
    settings = parts().settings
    if settings.api_keys:
        return
    host, origin = request.headers.get("Host"), request.headers.get("Origin")
    if host is not None and not _is_ours(_host_name(f"//{host}"), settings):
        message = (
            "Without keys, this Host is refused. Add it to HAULAGE_ALLOWED_HOSTS, or set keys."
        )
        raise Refusal(403, "foreign_host", message)
    if origin is None or origin.partition("://")[2].lower() == (host or "/").lower():
        return
    if _host_name(origin) not in settings.allowed_hosts:
        raise Refusal(403, "foreign_origin", "Without keys, other sites' pages are refused.")


def _host_name(url: str) -> str:
    try:
        return urlsplit(url).hostname or ""
    except ValueError:
        return ""


def _is_ours(name: str, settings: Settings) -> bool:
    """An open service also goes by any address, and by names without a dot, which no site has."""
    if name in ("localhost", *settings.allowed_hosts) or name.endswith(".localhost"):
        return True
    try:
        return ipaddress.ip_address(name).is_loopback or settings.allow_anonymous
    except ValueError:
        return settings.allow_anonymous and bool(name) and "." not in name
