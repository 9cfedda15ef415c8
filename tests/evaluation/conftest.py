import pytest

from tests.evaluation.models import customers, fitted


@pytest.fixture
def model():
    return fitted("y")


@pytest.fixture
def new():
    return customers(3000, 1)
