import re
from dataclasses import fields

import pytest

from jobs.database import Database
from jobs.queue import Queue
from jobs.settings import Settings, SetupError
from solvers.model.limits import Limits
from tests.support.processes import ROOT


def read(**variables):
    return Settings.from_environment({f"HAULAGE_{k.upper()}": v for k, v in variables.items()})


def test_settings_are_read_from_the_environment():
    settings = read(
        api_keys=" sales:a:1 , sales:2,depot:3",
        allow_anonymous="Yes",
        max_cells="1e6",
        lease_seconds="2.5",
        retention_seconds="",
    )
    assert settings.api_keys == (("sales", "a:1"), ("sales", "2"), ("depot", "3"))
    assert (settings.allow_anonymous, settings.limits.cells) == (True, 10**6)
    assert (settings.lease_seconds, settings.retention_seconds) == (2.5, None)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("lease_seconds", "0"),
        ("lease_seconds", "nan"),
        ("max_cells", "1.5"),
        ("max_body_bytes", "1GB"),
        ("allow_anonymous", "perhaps"),
        ("log_level", "loud"),
    ],
)
def test_a_bad_setting_is_named(name, text):
    with pytest.raises(SetupError, match=f"HAULAGE_{name.upper()} must be .*{text}"):
        read(**{name: text})


@pytest.mark.parametrize("keys", ["hush", "sales:hush,depot:hush", "sales:hush hush", ":hush", ","])
def test_bad_keys_are_refused_without_being_shown(keys):
    with pytest.raises(SetupError, match="HAULAGE_API_KEYS") as caught:
        read(api_keys=keys)
    assert "hush" not in str(caught.value)


def test_secrets_are_not_printed_with_the_settings():
    assert "hush" not in repr(read(api_keys="a:hush", database_url="hush", broker_url="hush"))


@pytest.mark.parametrize("url", ["", "sqlite://", "mysql://sales:hush@/jobs", "hush"])
def test_an_unusable_url_is_refused_without_being_shown(url):
    for part, name in ((Database, "DATABASE"), (Queue, "BROKER")):
        with pytest.raises(SetupError, match=f"HAULAGE_{name}_URL") as caught:
            part(Settings(url, url))
        assert "hush" not in str(caught.value)


def test_the_operations_page_has_a_row_for_each_setting():
    names = {each.name for each in fields(Settings)} - {"limits"} | {"cache_dir"}
    names |= {f"max_{each.name}" for each in fields(Limits)}
    rows = re.findall(r"^\| `HAULAGE_(\w+)`", (ROOT / "docs/operations.md").read_text(), re.M)
    assert {row.lower() for row in rows} == names
