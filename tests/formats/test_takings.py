import pytest

from formats import read_request
from solvers.model.notes import InputError

TABLES = """Source,Destination,Cost
Hull,Leeds,1

Source,Supply
Hull,100

Date,Shop,Weekly_Sales
2026-01-02,Leeds,{}
2026-01-09,Leeds,{}
"""
OPTIONS = {"fields": {"shortage_cost": 9}}


def samples(*sales, **options):
    problem = read_request(TABLES.format(*sales).encode(), options=OPTIONS | options).problem
    return problem.distributions.values.tolist()


def test_sales_in_hundredths_are_asked_about():
    assert samples(40, 52.5) == [40, 52.5]
    with pytest.raises(InputError, match="may be money") as raised:
        samples(24.92, 46.03)
    assert samples(24.92, 46.03, columns=raised.value.errors[0].choices[0]) == [24.92, 46.03]
