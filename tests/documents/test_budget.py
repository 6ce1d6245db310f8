"""Reading an owner's budget, and the price of energy."""

import numpy as np
import pandas as pd
import pytest

from annpc import AnnpcError
from annpc.analysis.owners_report import Price
from annpc.documents.budget import Budget

JANUARY, FEBRUARY, MARCH = pd.date_range("2024-01-01", periods=3, freq="MS")


@pytest.mark.parametrize(
    "text",
    [
        "month,budget [MWh]\n2024-01,1250.5\n2024-02,900\nTotal,2150.5\n",
        "Month;P50 (kWh)\n01.01.2024;1250500\n01.02.2024;900000\n",
        "Monat;Budget\n01/2024;1250,5\n02/2024;900\n",
        "date,energy\n1/1/2024,1250.5\n2/1/2024,900\n",
        "date,energy\n31/01/2024,1250.5\n29/02/2024,900\n",
        "date,energy\n01/31/2024,1250.5\n02/29/2024,900\n",
        "Budget of Hilltop\n\nmonth,GWh\nJan-24,1.2505\nFeb-24,0.9\n",
        "month,expected\nJanuary,1250.5\nFebruary,900\n",
        "year,month,monthly budget\n2023,1,7\n2024,1,1250.5\n2024,2,900\n",
        "turbine,month,MWh\nA,1,1000\nB,1,250.5\nC,1,77\nA,2,400\nB,2,500\n",
    ],
)
def test_budgets_in_different_layouts_give_the_same_energies(write, text):
    budget = Budget.read(write(text))
    energies = [budget.of(month, ["A", "B"]) for month in (JANUARY, FEBRUARY, MARCH)]
    assert energies == pytest.approx([1250.5, 900, np.nan], nan_ok=True)


def test_a_budget_in_a_workbook(tmp_path):
    pd.DataFrame({"Month": [JANUARY, FEBRUARY], "Budget": [1250.5, 900]}).to_excel(tmp_path / "b.xlsx", index=False)
    assert Budget.read(tmp_path / "b.xlsx").of(FEBRUARY, ["A"]) == 900


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("month,P50 MWh,P90 MWh\n1,5,4\n", "has the columns"),
        ("month,MWh\n2024-13,5\n", "not a month"),
        ("month,MWh\nQ1 2024,5\n", "not a month"),
        ("month,MWh\n1,5\n1,6\n", "stands twice"),
        ("month,MWh\n2024-01-01,5\n2024-01-02,6\n", "stands twice"),
        ("month,MWh\n1,5\n2,\n", "has no energy"),
        ("month,MWh\n1,-5\n", "has no energy"),
        ('month,MWh\n1,"1,250"\n', "not plain numbers"),
        ("turbine,month,MWh\nB,1,5\n", 'but not "A"'),
    ],
)
def test_an_ambiguous_or_invalid_budget_is_refused(write, text, message):
    with pytest.raises(AnnpcError, match=message):
        Budget.read(write(text)).of(JANUARY, ["A"])


def test_a_price_must_be_positive_and_per_mwh():
    assert Price.parse("80") == Price(80)
    assert Price.parse("80.5 EUR") == Price(80.5, "EUR")
    assert Price.parse("£72/MWh") == Price(72, "£")
    for text in ("80,5", "-3", "0", "0.08 EUR/kWh", "0.08 kWh", "dear", "=1+1"):
        with pytest.raises(AnnpcError, match="not the price of a MWh"):
            Price.parse(text)
