"""The broker's URL. It is read once, here, since kombu and redis-py would read it differently."""

import logging
import ssl
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import SplitResult, parse_qsl, quote, unquote, urlsplit

from jobs.settings import SetupError

log = logging.getLogger("haulage.jobs")

_SCHEMES = {"redis": "redis", "rediss": "rediss", "unix": "unix"}
_SCHEMES |= {"valkey": "redis", "valkeys": "rediss", "redis+socket": "unix"}
_TLS_TEXTS = ("ca_certs", "ca_path", "ca_data", "certfile", "keyfile", "password", "ciphers")
_CHECKS = {"required": ssl.CERT_REQUIRED, "optional": ssl.CERT_OPTIONAL, "none": ssl.CERT_NONE}
_TUNING = ("socket_", "retry_on_", "health_check_", "max_connections", "client_name", "protocol")

ONE_SERVER = "Name one ordinary Redis or Valkey server: it needs no backup, and may be restarted."


@dataclass(frozen=True)
class BrokerAddress:
    host: str
    port: int
    socket: str | None
    number: int
    username: str | None
    password: str | None = field(repr=False)
    tls: dict[str, Any] = field(repr=False)
    """redis-py's `ssl_` arguments, which kombu passes on to it. Empty without TLS."""

    @property
    def for_redis(self) -> dict[str, Any]:
        login = {"db": self.number, "username": self.username, "password": self.password}
        if self.socket:
            return login | {"unix_socket_path": self.socket}
        return login | {"host": self.host, "port": self.port, "ssl": bool(self.tls)} | self.tls

    @property
    def for_kombu(self) -> str:
        """Without TLS, which Celery takes as a setting."""
        user, password = (quote(each or "", safe="") for each in (self.username, self.password))
        login = f"{user}:{password}@" if user or password else ""
        if self.socket:
            return f"redis+socket://{login}{quote(self.socket)}?virtual_host={self.number}"
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"redis://{login}{host}:{self.port}/{self.number}"


def read_broker_url(text: str) -> BrokerAddress:
    """No message here quotes a value, since any may be a part of a password."""
    scheme = text.partition("://")[0].lower()
    if "sentinel" in scheme or "cluster" in scheme:
        message = "HAULAGE_BROKER_URL names Redis Sentinel or Cluster, which are not supported."
        raise SetupError(f"{message} {ONE_SERVER}")
    try:
        return _read(_SCHEMES[scheme], urlsplit(text))
    except (KeyError, ValueError):
        raise SetupError(
            "Set HAULAGE_BROKER_URL to redis://HOST:PORT/NUMBER, rediss://… or unix:///SOCKET, "
            "or run `haulage serve`, which brings its own broker."
        ) from None


def _read(scheme: str, url: SplitResult) -> BrokerAddress:
    query, path, is_socket = dict(parse_qsl(url.query)), unquote(url.path), scheme == "unix"
    host = url.hostname or "localhost"
    if not (path if is_socket else url.netloc or path) or {",", ";"} & set(host):
        raise ValueError
    in_path = "" if is_socket else path.strip("/")
    address = BrokerAddress(
        host,
        url.port or 6379,
        path if is_socket else None,
        int(query.pop("db", query.pop("virtual_host", in_path or "0"))),
        unquote(url.username or "") or query.get("username"),
        unquote(url.password or "") or query.get("password"),
        _take_tls(query) if scheme == "rediss" else {},
    )
    for name in query.keys() - {"username", "password"}:
        if not name.startswith(_TUNING):
            raise SetupError(f"HAULAGE_BROKER_URL cannot have the option {name!r} in {scheme}://.")
        log.warning("broker option ignored", extra={"option": name})
    return address


def _take_tls(query: dict[str, str]) -> dict[str, Any]:
    check = _CHECKS.get(query.pop("ssl_cert_reqs", "required").lower().removeprefix("cert_"))
    if check is None:
        raise SetupError("In HAULAGE_BROKER_URL, ssl_cert_reqs must be required, optional or none.")
    by_name = query.pop("ssl_check_hostname", "true").lower() not in ("false", "no", "0")
    texts = {key: query.pop(key) for name in _TLS_TEXTS if (key := f"ssl_{name}") in query}
    for key in texts.keys() & {"ssl_ca_certs", "ssl_certfile", "ssl_keyfile"}:
        try:
            open(texts[key], "rb").close()
        except OSError as fault:
            raise SetupError(
                f"In HAULAGE_BROKER_URL, {key} cannot be read: {fault.strerror}."
            ) from None
    return texts | {
        "ssl_cert_reqs": check,
        "ssl_check_hostname": by_name and check != ssl.CERT_NONE,
    }
