"""The commands that work on all of a site's turbines: fleet and farm-curve."""

from functools import partial
from typing import TYPE_CHECKING, Annotated

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress
from typer import Exit, Option

from annpc.cli import options as o
from annpc.cli.printing import print_line, show_results, working

if TYPE_CHECKING:
    from annpc.workflow.fleet.running import Outcome


@o.takes("model", "rated_power", "budget", "price", "wind", *o.DATA)
def fleet(
    settings: o.Settings,
    data: o.Data,
    out: o.OutFolder,
    monitor: Annotated[bool, Option("--monitor", help="Also write the owner's report.")] = False,
    layout: Annotated[str | None, Option(metavar="FILE", help="Where the turbines stand; optional.")] = None,
    workers: Annotated[int | None, Option(metavar="N", min=1, help="Local workers; by default one a core.")] = None,
    threads: Annotated[int, Option(metavar="N", min=1, help="Threads for each turbine.")] = 1,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")] = None,
) -> None:
    """Train and rank every turbine. A rerun does only what is missing or has changed.

    Example: annpc fleet exports/ --out fleet --monitor
    """
    console = Console(stderr=True)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=console, disable=not console.is_terminal, redirect_stdout=False) as bar:
        bar.add_task("Finding turbines", total=None)
        from annpc.workflow.fleet.running import run_fleet
        from annpc.workflow.fleet.workers import Resources

        if monitor:
            settings.setdefault("monitor", {})
        if layout:
            settings["layout"] = layout
        run = run_fleet(data, settings, out, Resources(workers, threads, scheduler), partial(_show_progress, bar))
    show_results(run.results, out)
    if run.report:
        print_line(f"The owner's report is {out / 'monitor' / run.report.page_name}, with its tables in monitor.xlsx.")
    if run.failures:
        only_bad_input = all(failure.bad_input for failure in run.failures.values())
        raise Exit(2 if only_bad_input else 1)


@o.takes("rated_power", "wind", "meter", "column", "start", "end", "sets", "join", "status_log")
def farm_curve(
    settings: o.Settings,
    data: o.Data,
    out: o.MaybeOutFolder = None,
    workers: Annotated[int | None, Option(metavar="N", min=1, help="Local workers; by default one a core.")] = None,
) -> None:
    """Learn the whole farm's power from an outside wind, for forecasts and for long-term energy with P50 and P90.

    Example: annpc farm-curve exports/ --wind era5.csv --out farm
    """
    with working("Reading") as printer:
        from annpc.workflow.farm_curve import run_farm_curve
        from annpc.workflow.fleet.workers import Resources

        _, results = run_farm_curve(data, settings, out, Resources(workers, 1, None), printer)
        show_results(results, out)


def _show_progress(bar: Progress, total: int, outcome: "Outcome | None") -> None:
    """Move the bar on. Where there is no terminal to draw it in, print a line for each turbine."""
    (task,) = bar.tasks
    bar.update(task.id, description="Turbines", total=total, advance=1 if outcome else 0)
    if outcome and bar.disable:
        print_line(f"[{task.completed:.0f}/{total}] {outcome.name}: {outcome.status}")
