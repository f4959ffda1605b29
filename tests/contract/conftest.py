import pytest

from tests.contract.runners import SETUPS


@pytest.fixture(params=SETUPS, ids=str)
def setup(request):
    return request.param
