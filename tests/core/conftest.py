import pytest

from skerry.core.families import FAMILIES
from tests.toy_family import TOY


@pytest.fixture
def toy(monkeypatch):
    monkeypatch.setitem(FAMILIES, TOY.name, TOY)


@pytest.fixture(params=[*FAMILIES, TOY.name])
def model(request, toy):
    """The name of each family in turn, and of the toy family."""
    return request.param
