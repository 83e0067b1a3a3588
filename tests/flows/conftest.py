import pytest
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings

from phosplan.flows.embedded import ensure_server


@pytest.fixture(scope="session")
def _embedded_url():
    with ensure_server() as wait_for_the_server:
        wait_for_the_server()
        return get_current_settings().api.url


@pytest.fixture
def prefect_url(_embedded_url):
    """Point Prefect in this process at a server with no worker, which the tests share, and give its URL."""
    with temporary_settings({PREFECT_API_URL: _embedded_url}):
        yield _embedded_url
        APILogWorker.drain_all()
        EventsWorker.drain_all()
