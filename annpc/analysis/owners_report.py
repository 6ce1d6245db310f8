"""The content of the owner's report for one site and period: totals, findings, the energy waterfall and the price.

`report/monitoring/` lays it out as a page and a workbook.
"""

import re
from dataclasses import dataclass
from typing import Self

from annpc.analysis.availability import Contract
from annpc.analysis.findings.finding import LIMITS, Finding
from annpc.analysis.monitoring_result import Monitoring, SiteSummary
from annpc.analysis.waterfall import Step, waterfall
from annpc.documents.budget import Budget
from annpc.errors import AnnpcError, quoted

#: The kinds of findings that cost no known energy. Each has a section of its own on the page.
WITHOUT_COST = ("sensor", "control_change")
#: Two to four letters, as in EUR or kr; or a symbol, as in € or US$.
_CURRENCY = r"[^\W\d_]{2,4}|[A-Z]{0,2}[$€£¥₹₺₩]"
_PRICE = re.compile(
    rf"""
    \s* (?P<prefix>{_CURRENCY})?
    \s* (?P<amount>\d+(?:\.\d+)?)
    \s* (?P<suffix>{_CURRENCY})?
    \s* (?:/\s*[Mm][Ww][Hh])?
    \s*
    """,
    re.VERBOSE,
)


@dataclass(frozen=True)
class Price:
    """The value of one MWh."""

    per_mwh: float
    currency: str = ""

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read a price above zero, such as "80.5", "€80" or "80.5 EUR/MWh"."""
        match = _PRICE.fullmatch(text)
        if match:
            amount = float(match["amount"])
            prefix = match["prefix"] or ""
            suffix = match["suffix"] or ""
            has_two_currencies = prefix and suffix
            is_an_energy = "wh" in suffix.lower()
            if amount > 0 and not has_two_currencies and not is_an_energy:
                return cls(per_mwh=amount, currency=prefix or suffix)
        raise AnnpcError(f'{quoted([text])} is not the price of a MWh. Write it as 80.5, or as "80.5 EUR".')


@dataclass(frozen=True)
class CommercialTerms:
    """The budget, the price and the contract, all of which are optional."""

    budget: Budget | None = None
    price: Price | None = None
    contract: Contract | None = None


@dataclass(frozen=True)
class OwnersReport:
    """Every figure that the report shows."""

    monitoring: Monitoring
    site_summary: SiteSummary
    findings: list[Finding]  # the first few of those that cost energy
    waterfall: list[Step]
    price: Price | None

    @classmethod
    def of(cls, monitoring: Monitoring, terms: CommercialTerms) -> Self:
        summary = SiteSummary.of(monitoring)
        with_cost = [finding for finding in summary.findings if finding.kind not in WITHOUT_COST]
        return cls(
            monitoring=monitoring,
            site_summary=summary,
            findings=with_cost[: LIMITS.max_findings],
            waterfall=waterfall(summary, terms.budget),
            price=terms.price,
        )
