"""The owner's report and its files, which `monitor` and `fleet` both write."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator

from annpc.analysis.availability import Contract
from annpc.analysis.losses.outside_estimate import OutsideWind
from annpc.analysis.monitoring_result import Monitoring
from annpc.analysis.owners_report import CommercialTerms, OwnersReport, Price
from annpc.analysis.wind_source import Wind, for_the_accounts
from annpc.documents.budget import Budget
from annpc.output.text import to_csv, to_json
from annpc.output.workbook import to_xlsx
from annpc.report.monitoring.page import monitoring_page
from annpc.report.monitoring.tables import Tables
from annpc.scada.formats.sources import find_files
from annpc.settings import Settings
from annpc.workflow.results import Results

PAGE = "monitor.html"
_TABLES = ("findings", "daily", "weekly", "monthly", "stops", "events", "sensor_events")
MONITORING_FILES = (PAGE, "monitor.xlsx", *(f"{name}.csv" for name in _TABLES), "monitor.json")


def path_as_text(path: Any) -> Any:
    return str(path) if isinstance(path, Path) else path


class ReportConfig(Settings):
    """The config keys of the owner's report."""

    budget: Annotated[str | None, BeforeValidator(path_as_text)] = None
    price: str | None = None
    contract: Contract | None = None
    wind: Wind = None

    def outside_wind(self) -> OutsideWind | None:
        return for_the_accounts(self.wind.read()) if self.wind else None

    def wind_files(self) -> list[Path]:
        return self.wind.files() if self.wind else []

    def budget_files(self) -> list[Path]:
        return find_files([self.budget])[:1] if self.budget else []

    def terms(self) -> CommercialTerms:
        files = self.budget_files()
        budget = Budget.read(files[0]) if files else None
        price = None if self.price is None else Price.parse(self.price)
        return CommercialTerms(budget, price, self.contract)


def monitoring_results(result: Monitoring, terms: CommercialTerms, source: str) -> Results:
    """Draw the page, and write out the workbook and the tables. `source` names the data on the page."""
    report = OwnersReport.of(result, terms)
    page = monitoring_page(report, source)
    files: dict[str, str | bytes] = {"monitor.xlsx": to_xlsx(Tables(report).sheets(), page.title)}
    files |= {f"{name}.csv": to_csv(getattr(result, name)) for name in _TABLES}
    lists = {"turbines": result.totals, "events": result.events, "sensor_events": result.sensor_events}
    files["monitor.json"] = to_json(report.site_summary.totals | lists)
    return Results(page, PAGE, files)
