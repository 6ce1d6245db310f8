"""The pages of the four steps, and what their forms do. All that a page shows is read from the site's folder."""

import calendar
import os
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import Any

from flask import Blueprint, Response, abort, current_app, redirect, render_template, request, send_file, url_for
from flask.typing import ResponseReturnValue

from annpc.app import choices, job, schedules, uploads
from annpc.app.folder import REPORT_NAME, WHOLE_PERIOD, SiteFolder, is_example, without_setting
from annpc.app.guard import REPORT_POLICY
from annpc.app.jobs import Jobs
from annpc.datasets import la_haute_borne
from annpc.errors import AnnpcError
from annpc.report.page import TEMPLATE_FOLDER, plotly_script
from annpc.report.preview import curve_figure, first_rows
from annpc.report.wording import sort_by_turbine
from annpc.site.folder import listed_turbines
from annpc.workflow.config import BUILTIN
from annpc.workflow.monitoring_files import PAGE
from annpc.workflow.preview import months_of, preview_of

steps = Blueprint("steps", __name__)

#: The example learns from its first year, so that the second can be reported on.
EXAMPLE = {"data": BUILTIN + la_haute_borne.NAME, "end": "2015-01-01"}
#: Months. With fewer, all the rows are learnt from by default. With so many, the last is kept for the first report.
MIN_MONTHS_TO_KEEP_ONE = 3
#: Seconds for which a browser may keep plotly.js, which is large.
SCRIPT_SECONDS = 3600
_DOWNLOADS = (PAGE, "monitor.xlsx")

View = Callable[..., ResponseReturnValue]


@dataclass(frozen=True)
class Site:
    folder: SiteFolder
    jobs: Jobs
    #: Held while the config or the files are read or changed. Python's warnings, too, are one for all threads.
    lock: threading.Lock


def _site() -> Site:
    return current_app.extensions["annpc"]


def _locked(view: View) -> View:
    @wraps(view)
    def run(**arguments: Any) -> ResponseReturnValue:
        with _site().lock:
            return view(**arguments)

    return run


def _page(name: str, status: int = 200, **content: Any) -> ResponseReturnValue:
    site = _site()
    return render_template(f"{name}.html", step=name, folder=site.folder, job=site.jobs.progress(), **content), status


def _go_to(view: str, **arguments: Any) -> ResponseReturnValue:
    return redirect(url_for(f".{view}", **arguments), 303)


@steps.app_template_filter()
def without_folder(text: object) -> str:
    """Name the site's files as the page lists them."""
    return str(text).replace(f"{_site().folder.root}{os.sep}", "")


@steps.app_template_filter()
def month_in_words(name: str) -> str:
    return "all the rows" if name == WHOLE_PERIOD else f"{calendar.month_name[int(name[5:])]} {name[:4]}"


@steps.errorhandler(AnnpcError)
def cannot_go_on(error: AnnpcError) -> ResponseReturnValue:
    """For an error that no field mends, such as one in a config that was edited by hand."""
    return render_template("error.html", step="", folder=_site().folder, job=None, error=error), 400


@steps.get("/plotly.js")
def plotly() -> Response:
    return Response(plotly_script(), mimetype="text/javascript", headers={"Cache-Control": f"max-age={SCRIPT_SECONDS}"})


@steps.get("/page.css")
def style() -> Response:
    return send_file(TEMPLATE_FOLDER / "page.css")


# Step 1: the files


@steps.get("/")
@_locked
def files() -> ResponseReturnValue:
    return _files_page({})


def _files_page(errors: dict[str, list[str]]) -> ResponseReturnValue:
    folder = _site().folder
    listed = {kind: uploads.files_of(folder, kind) for kind in uploads.KEYS}
    return _page("files", 400 if errors else 200, files=listed, errors=errors, is_example=is_example(folder.stated()))


@steps.post("/files/<any(exports, logs, budget, wind):kind>")
@_locked
def change_files(kind: str) -> ResponseReturnValue:
    site = _site()
    try:
        site.jobs.check_idle()
        if "remove" in request.form:
            uploads.remove_file(site.folder, kind, request.form["remove"])
        dropped = [(file.filename, file.stream) for file in request.files.getlist("files") if file.filename]
        errors = uploads.add_files(site.folder, kind, dropped)
    except AnnpcError as error:
        errors = [str(error)]
    return _files_page({kind: errors}) if errors else _go_to("files", _anchor=kind)


@steps.post("/example")
@_locked
def example() -> ResponseReturnValue:
    folder = _site().folder
    if not folder.stated().get("data"):
        folder.save(folder.stated() | EXAMPLE)
    return _go_to("check")


# Step 2: what annpc made of them


@steps.get("/check")
@_locked
def check() -> ResponseReturnValue:
    return _check_page()


def _check_page(changed: str = "", refusal: AnnpcError | None = None, schedule_error: str = "") -> ResponseReturnValue:
    values = _site().folder.settings()
    if not values.get("data"):
        return _go_to("files")
    preview = preview_of(values, request.values.get("turbine", ""))
    offered = choices.choices_of(values, preview)
    error = refusal or preview.error
    if error:
        offered = choices.with_error(offered, error, changed)
    return _page(
        "check",
        400 if refusal or schedule_error else 200,
        preview=preview,
        choices=offered,
        error=error,
        figure=None if preview.rows is None else curve_figure(preview.rows),
        first_rows=None if preview.rows is None else first_rows(preview.rows, values.get("time_zone")),
        schedules=schedules.schedules_in_words(values),
        schedule_error=schedule_error,
        ranges=schedules.RANGES,
        months=list(calendar.month_abbr)[1:],
    )


@steps.post("/check")
@_locked
def choose() -> ResponseReturnValue:
    site = _site()
    name = request.form.get("name", "")
    try:
        site.jobs.check_idle()
        site.folder.save(choices.with_choice(site.folder.stated(), name, request.form.get("value", "")))
    except AnnpcError as error:
        return _check_page(name, refusal=error)
    return _check_page(name)


@steps.post("/schedules")
@_locked
def change_schedules() -> ResponseReturnValue:
    site = _site()
    try:
        site.jobs.check_idle()
        values, position = site.folder.stated(), request.form.get("remove", type=int)
        if position is None:
            site.folder.save(schedules.with_schedule(values, request.form))
        else:
            site.folder.save(schedules.without_schedule(values, position))
    except AnnpcError as error:
        return _check_page(schedule_error=str(error))
    return _go_to("check", _anchor="schedules")


@steps.post("/confirm")
@_locked
def confirm() -> ResponseReturnValue:
    site = _site()
    preview = preview_of(site.folder.settings())
    if preview.error:
        return _check_page()
    if preview.doubts:
        site.jobs.check_idle()
        site.folder.save(choices.with_doubts_settled(site.folder.stated(), preview.doubts))
    return _go_to("learn")


# Steps 3 and 4: the curves, and the reports


@steps.get("/progress")
def progress() -> str:
    """The part of a page that follows a job."""
    return render_template("progress.html", job=_site().jobs.progress())


@steps.post("/stop")
def stop() -> ResponseReturnValue:
    jobs = _site().jobs
    jobs.stop()
    stopped = jobs.progress()
    return _go_to("report" if stopped and stopped.task == job.REPORT else "learn")


def _months() -> list[str] | None:
    """Return the months that have rows, or None if the files cannot be read as they are."""
    values = _site().folder.settings()
    preview = preview_of(values) if values.get("data") else None
    if preview is None or preview.error:
        return None
    return months_of(preview.span, values) if preview.span else []


def _start(task: str, month: str = "") -> None:
    site = _site()
    site.jobs.check_idle()
    preview = preview_of(site.folder.settings())
    if preview.rows is not None and not preview.turbines:
        uploads.keep_lone_turbine_together(site.folder)
    site.jobs.start(task, month)


@steps.get("/learn")
@_locked
def learn() -> ResponseReturnValue:
    folder = _site().folder
    months = _months()
    if months is None:
        return _go_to("check")
    ends = {f"{month}-01": f"the rows before {month_in_words(month)}" for month in months[1:]}
    end = str(folder.stated().get("end") or "")
    if end:
        ends.setdefault(end, f"the rows before {end}")
    elif not folder.has_curves and len(months) >= MIN_MONTHS_TO_KEEP_ONE:
        end = f"{months[-1]}-01"
    turbines = sort_by_turbine(listed_turbines(folder.fleet)) if folder.has_curves else None
    return _page("learn", ends=ends, end=end, turbines=turbines)


@steps.post("/learn")
@_locked
def start_learning() -> ResponseReturnValue:
    site = _site()
    site.jobs.check_idle()
    values, end = site.folder.stated(), request.form.get("end")
    changed = values | {"end": end} if end else without_setting(values, ("end",))
    if changed != values:
        site.folder.save(changed)
    _start(job.LEARN)
    return _go_to("learn")


@steps.get("/report")
@_locked
def report() -> ResponseReturnValue:
    folder = _site().folder
    months = _months()
    if months is None:
        return _go_to("check")
    reports = folder.reports()
    asked = request.args.get("month", "")
    month = asked if REPORT_NAME.fullmatch(asked) else next(reversed(months), WHOLE_PERIOD)
    return _page("report", months=[*reversed(months), WHOLE_PERIOD], month=month, reports=reports)


@steps.post("/report")
@_locked
def start_report() -> ResponseReturnValue:
    site = _site()
    month = request.form.get("month", "")
    site.folder.report(month)  # which refuses any name but a month's
    _start(job.REPORT, month)
    return _go_to("report", month=month)


@steps.get("/reports/<month>/<name>")
def report_file(month: str, name: str) -> Response:
    folder = _site().folder
    if month not in folder.reports() or name not in _DOWNLOADS:
        abort(404)
    path = folder.path(folder.report(month), name)
    if not path.is_file():
        abort(404)
    response = send_file(path, as_attachment="download" in request.args, download_name=f"report-{month}{path.suffix}")
    response.headers["Content-Security-Policy"] = REPORT_POLICY
    return response
