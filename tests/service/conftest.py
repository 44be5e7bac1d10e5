import pytest

from tests.support.service import Api


@pytest.fixture
def api(served):
    with Api(served.url) as api:
        api.delete_open()
        yield api
        api.delete_submitted()
