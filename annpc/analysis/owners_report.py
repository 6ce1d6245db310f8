"""All that the owner's report says of a site and a period."""

import re
from dataclasses import dataclass
from typing import Self

from annpc.analysis.findings import Finding, findings
from annpc.analysis.monitoring import Monitoring, SiteSummary
from annpc.analysis.waterfall import Step, waterfall
from annpc.documents.budget import Budget
from annpc.errors import AnnpcError, quoted

_CURRENCY = r"([^\W\d_]{2,4}|[A-Z]{0,2}[$€£¥₹₺₩])?"
_PRICE = re.compile(rf"\s*{_CURRENCY}\s*(\d+(?:\.\d+)?)\s*{_CURRENCY}\s*(?:/\s*[Mm][Ww][Hh])?\s*")


@dataclass(frozen=True)
class Price:
    per_mwh: float
    currency: str = ""

    @classmethod
    def parse(cls, text: str) -> Self:
        found = _PRICE.fullmatch(text)
        if not found or (found[1] and found[3]) or not float(found[2]) or "wh" in (found[3] or "").lower():
            raise AnnpcError(f'{quoted([text])} is not the price of a MWh. Write it as 80.5, or as "80.5 EUR".')
        return cls(float(found[2]), found[1] or found[3] or "")


@dataclass(frozen=True)
class CommercialTerms:
    """What the owner may add to the data."""

    budget: Budget | None = None
    price: Price | None = None


@dataclass(frozen=True)
class OwnersReport:
    monitoring: Monitoring
    overview: SiteSummary
    findings: list[Finding]
    waterfall: list[Step]
    price: Price | None

    @classmethod
    def of(cls, monitoring: Monitoring, terms: CommercialTerms) -> Self:
        overview = SiteSummary.of(monitoring)
        return cls(monitoring, overview, findings(monitoring, overview), waterfall(overview, terms.budget), terms.price)
