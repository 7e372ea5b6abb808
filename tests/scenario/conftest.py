import pytest

from vepclib.scenario.territory import load_territory


@pytest.fixture(scope="session")
def uk():
    return load_territory()
