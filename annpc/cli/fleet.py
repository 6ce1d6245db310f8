"""The command that runs a whole fleet."""

from typing import TYPE_CHECKING, Annotated

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress
from typer import Exit, Option

from annpc.cli import options as o
from annpc.cli.printing import say, show_results

if TYPE_CHECKING:
    from annpc.workflow.fleet.worker import Outcome


@o.takes("model", "rated_power", "budget", "price", *o.DATA)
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
        task = bar.add_task("Finding turbines", total=None)
        from annpc.workflow.fleet.running import Resources, run_fleet

        def advance(total: int, outcome: "Outcome | None") -> None:
            bar.update(task, description="Turbines", total=total, advance=outcome is not None)
            if outcome and bar.disable:
                say(f"[{bar.tasks[0].completed:.0f}/{total}] {outcome.name}: {outcome.status}")

        if monitor:
            settings.setdefault("monitor", {})
        if layout:
            settings["layout"] = layout
        run = run_fleet(data, settings, out, Resources(workers, threads, scheduler), advance)
    show_results(run.results, out)
    if report := run.report:
        say(f"The owner's report is {out / 'monitor' / report.page_name}, with its tables in monitor.xlsx.")
    if failures := [outcome for outcome in run.outcomes if outcome.status == "failed"]:
        raise Exit(2 if all(failure.bad_input for failure in failures) else 1)
