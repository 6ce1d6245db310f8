import pytest

from tests.support.app import running_app


@pytest.fixture
def site(tmp_path):
    return tmp_path / "site"


@pytest.fixture
def url(site):
    with running_app(site) as url:
        yield url
