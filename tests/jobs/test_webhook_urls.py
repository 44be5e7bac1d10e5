"""Only texts are compared here: nothing is sent."""

import pytest

from jobs.settings import Settings, SetupError
from jobs.webhook_urls import is_allowed

ALLOWED = ("https://erp.example/hooks", "http://127.0.0.1:9000/")


@pytest.mark.parametrize(
    "url",
    [
        "https://erp.example/hooks",
        "https://ERP.example:443/hooks/plans/7?token=a%2Fb",
        "http://127.0.0.1:9000",
        "http://127.0.0.1:9000/any/path",
    ],
)
def test_a_url_under_an_allowed_one(url):
    assert is_allowed(url, ALLOWED)
    assert not is_allowed(url, ())


@pytest.mark.parametrize(
    "url",
    [
        "",
        "/hooks",
        "http://erp.example/hooks",
        "https://erp.example:8443/hooks",
        "https://erp.example:0/hooks",
        "https://erp.example.other.example/hooks",
        "https://erp.example@other.example/hooks",
        "https://user:password@erp.example/hooks",
        "https://erp.example/",
        "https://erp.example/hooks-admin",
        "https://erp.example/hooks%2Fx",
        "https://erp.example/hooks/../admin",
        "https://erp.example/hooks/%2e%2e/admin",
        "https://erp.example/hooks/%252e%252e/admin",
        "https://erp.example/hooks/..;/admin",
        "https://erp.example/hooks/x\\..\\..\\admin",
        "https://erp.example/hooks/\r\nHost: other",
        "https://erp.example/hooks/\ud800",
        "https://erp.example/hooks/" + "x" * 2000,
        "http://127.0.0.1:90001/",
        "ftp://127.0.0.1:9000/",
    ],
    ids=lambda url: ascii(url[:50]),
)
def test_any_other(url):
    assert not is_allowed(url, ALLOWED)


@pytest.mark.parametrize(
    ("urls", "secret", "words"),
    [
        ("https://erp.example/", "", "needs a HAULAGE_WEBHOOK_SECRET"),
        ("erp.example", "whsec_c2VjcmV0", "HAULAGE_WEBHOOK_URLS must be"),
        ("https://erp.example/?a=b", "whsec_c2VjcmV0", "entry 1"),
        ("https://erp.example/", "not base64!", "HAULAGE_WEBHOOK_SECRET must be"),
    ],
)
def test_bad_settings_are_refused_at_the_start(urls, secret, words):
    with pytest.raises(SetupError, match=words) as refusal:
        Settings.from_environment({"HAULAGE_WEBHOOK_URLS": urls, "HAULAGE_WEBHOOK_SECRET": secret})
    assert not secret or secret not in str(refusal.value)
