"""The settings of the service. Each field is read from the environment as `HAULAGE_<FIELD>`."""

import base64
import math
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from jobs import webhook_urls
from solvers.model.limits import Limits

DEFAULT_OWNER = "default"
"""The name that jobs belong to where no keys are set."""

PATH_PREFIX = re.compile(r"(/[\w~-][\w.~-]*)+/?", re.ASCII)

_LOG_LEVELS = ("debug", "info", "warning", "error")
_BASE64 = re.compile(r"[A-Za-z0-9+/]+")
_TILES = re.compile(r"https?://[\w.:\[\]-]+/(?=.*\{z\})(?=.*\{x\})(?=.*\{y\})\S+", re.ASCII)
_KEY = re.compile(r"([\w.@-]{1,64}):([!-~]+)", re.ASCII)


class SetupError(Exception):
    """The service cannot start as it is set up. The message says what to change."""


@dataclass(frozen=True)
class Settings:
    database_url: str = field(default="", repr=False)
    broker_url: str = field(default="", repr=False)
    api_keys: tuple[tuple[str, str], ...] = field(default=(), repr=False)
    """Pairs of a name and a secret. A name may stand twice, while its secret is being changed."""
    allow_anonymous: bool = False
    allowed_hosts: tuple[str, ...] = ()
    api_processes: int = 2
    path_prefix: str = ""
    keep_alive_seconds: int = 75
    lease_seconds: float = 30.0
    retention_seconds: float | None = None
    default_solve_seconds: float = 300.0
    max_solve_seconds: float = 86_400.0
    max_job_memory_bytes: int = 8 * 2**30
    max_queued_jobs: int = 10_000
    max_scenarios: int = 1000
    max_changes_bytes: int = 2**18
    max_waiting_clients: int = 200
    max_transfers: int = 32
    webhook_urls: tuple[str, ...] = ()
    webhook_secret: tuple[bytes, ...] = field(default=(), repr=False)
    """Each signs every webhook. There are two while the secret is being changed."""
    webhook_seconds: float = 10.0
    map_tiles: str = ""
    map_credit: str = ""
    log_level: str = "info"
    health_file: str = ""
    limits: Limits = field(default_factory=Limits)

    def __post_init__(self) -> None:
        if self.map_tiles and not _TILES.fullmatch(self.map_tiles):
            raise SetupError("HAULAGE_MAP_TILES is a URL whose path has {z}, {x} and {y}.")
        if self.webhook_urls and not self.webhook_secret:
            raise SetupError("HAULAGE_WEBHOOK_URLS needs a HAULAGE_WEBHOOK_SECRET to sign with.")

    @classmethod
    def from_environment(cls, environment: Mapping[str, str] = os.environ) -> "Settings":
        limits = Limits(**_read_fields(Limits, "HAULAGE_MAX_", environment))
        return cls(**_read_fields(cls, "HAULAGE_", environment), limits=limits)


def _read_fields(kind: Any, prefix: str, environment: Mapping[str, str]) -> dict[str, Any]:
    """The fields of a dataclass whose variables are set. An empty variable is not set."""
    values = {}
    for each in fields(kind):
        variable = prefix + each.name.upper()
        if each.name != "limits" and (text := environment.get(variable, "").strip()):
            read = _READERS.get(each.name) or _READERS[each.type]
            try:
                values[each.name] = read(text)
            except ValueError as wanted:
                raise SetupError(f"{variable} must be {wanted}.") from None
    return values


def _number(text: str) -> float:
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not 0 < number < 2**63:
        raise ValueError(f"a positive number, not {text!r}")
    return number


def _whole_number(text: str) -> int:
    if (number := _number(text)) % 1:
        raise ValueError(f"a whole number, not {text!r}")
    return int(number)


def _flag(text: str) -> bool:
    yes, no = ("1", "true", "yes", "on"), ("0", "false", "no", "off")
    if text.lower() not in yes + no:
        raise ValueError(f"true or false, not {text!r}")
    return text.lower() in yes


def _log_level(text: str) -> str:
    if text.lower() not in _LOG_LEVELS:
        raise ValueError(f"one of {', '.join(_LOG_LEVELS)}, not {text!r}")
    return text.lower()


def _entries(text: str) -> tuple[str, ...]:
    return tuple(entry.strip() for entry in text.split(",") if entry.strip())


def _path_prefix(text: str) -> str:
    if text != "/" and not PATH_PREFIX.fullmatch(text):
        raise ValueError(f"a path such as /haulage, not {text!r}")
    return text.rstrip("/")


def _webhook_urls(text: str) -> tuple[str, ...]:
    for position, entry in enumerate(_entries(text), 1):
        url = webhook_urls.parse(entry)
        if url is None or url.query or url.fragment:
            raise ValueError(
                "a list of http or https URLs without a password or a query, "
                f"and entry {position} is not that"
            )
    return _entries(text)


def _webhook_secrets(text: str) -> tuple[bytes, ...]:
    digits = [entry.removeprefix("whsec_").rstrip("=") for entry in _entries(text)]
    if not all(_BASE64.fullmatch(each) and len(each) % 4 != 1 for each in digits):
        raise ValueError("whsec_ followed by random bytes in base64")
    return tuple(base64.b64decode(f"{each}==") for each in digits)


def _keys(text: str) -> tuple[tuple[str, str], ...]:
    """No message here quotes the text, which holds secrets."""
    owners: dict[str, str] = {}
    for position, entry in enumerate(_entries(text) or ("",), 1):
        if not (match := _KEY.fullmatch(entry)):
            raise ValueError(f"a list of name:secret in ASCII, and entry {position} is not that")
        name, secret = match.groups()
        if owners.setdefault(secret, name) != name:
            raise ValueError(f"free of shared secrets, and entry {position} repeats one")
    return tuple((name, secret) for secret, name in owners.items())


_READERS: dict[Any, Any] = {
    str: str,
    bool: _flag,
    int: _whole_number,
    float: _number,
    float | None: _number,
    "api_keys": _keys,
    "allowed_hosts": lambda text: _entries(text.lower()),
    "log_level": _log_level,
    "path_prefix": _path_prefix,
    "webhook_urls": _webhook_urls,
    "webhook_secret": _webhook_secrets,
}
