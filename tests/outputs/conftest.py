import pytest

from tests.support.header import FakeLgpio


@pytest.fixture
def header(monkeypatch):
    return FakeLgpio().install(monkeypatch)
