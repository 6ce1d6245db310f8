import pandas as pd

from annpc.output.phrases import list_turbines
from annpc.report.wording import sort_by_turbine


def test_turbines_are_sorted_by_their_numbers_and_keep_the_order_of_their_rows():
    table = pd.DataFrame({"turbine_id": ["T10", "B1", "T2", "T10", "T02a", "T2"], "month": [2, 1, 2, 1, 1, 1]})
    assert sort_by_turbine(table).index.tolist() == [1, 2, 5, 4, 0, 3]


def test_many_turbines_are_counted():
    assert list_turbines(["T10", "T9"]) == "T9 and T10"
    assert list_turbines([f"T{number}" for number in range(12, 0, -1)]) == "12 turbines (T1, T2, T3 and others)"
