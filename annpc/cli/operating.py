"""The commands that answer an operator's questions."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from annpc.cli import options as o
from annpc.cli.printing import say, show_results, working

Models = Annotated[Path, Argument(metavar="CHECKPOINT", help="A checkpoint, a run folder or a fleet's folder.")]
Periods = Annotated[list[str] | None, Option(metavar="START/END", help="A period; may be repeated.")]


@o.takes(*o.ROWS)
def aep(
    settings: o.Settings,
    checkpoints: Annotated[list[Path], Argument(metavar="CHECKPOINT...", help="One, or several to rank.")],
    out: o.MaybeOutFolder = None,
    mean_speed: Annotated[float | None, Option(metavar="M/S", help="The mean of a Rayleigh wind.")] = None,
    weibull: Annotated[tuple[float, float] | None, Option(metavar="A K", help="A Weibull wind.")] = None,
    wind: Annotated[list[str] | None, Option(metavar="DATA", help="A time series of wind.")] = None,
    fit_weibull: Annotated[bool, Option("--fit-weibull", help="Use a Weibull fit of --wind.")] = False,
    at: o.At = None,
    warranted: Annotated[Path | None, Option(metavar="FILE", help="A warranted curve to compare with.")] = None,
    wind_uncertainty: Annotated[float, Option(metavar="SHARE", help="The anemometer's, for the gap.")] = 0.02,
) -> None:
    """Give the annual energy, the IEC table and the gap to a warranted curve.

    Example: annpc aep run --mean-speed 7.5 --out energy
    """
    climate = {"mean_speed": mean_speed, "weibull": weibull, "fit_weibull": fit_weibull}
    with working("Adding up") as printer:
        from annpc.workflow.aep import run_aep

        options = {"at": o.conditions(at), "wind_uncertainty": wind_uncertainty, **climate}
        show_results(run_aep(checkpoints, wind or [], settings, warranted, out, printer, **options), out)


@o.takes("budget", "price", *o.DATA)
def monitor(settings: o.Settings, checkpoint: Models, data: o.Data, out: o.MaybeOutFolder = None) -> None:
    """Write the owner's report: what was produced, what was lost and why, and what to look at first.

    Example: annpc monitor run new.csv --out monitoring
    """
    with working("Monitoring") as printer:
        from annpc.workflow.monitoring import run_monitoring

        show_results(run_monitoring(checkpoint, data, settings, out, printer), out)


@o.takes(*o.DATA)
def uplift(
    settings: o.Settings,
    checkpoint: Models,
    data: o.Data,
    out: o.MaybeOutFolder = None,
    change: Annotated[str | None, Option(metavar="DATE", help="Compare before and after this time.")] = None,
    before: Periods = None,
    after: Periods = None,
    alternate: Annotated[float | None, Option(metavar="DAYS", min=0.02, help="Off and on by turns.")] = None,
    reference: Annotated[list[str] | None, Option(metavar="ID", help="An unchanged turbine in DATA.")] = None,
) -> None:
    """Measure the change in energy between two periods, under the same conditions.

    Example: annpc uplift run new.csv --change 2024-06-01 --out uplift
    """
    with working("Comparing the periods") as printer:
        from annpc.workflow.uplift import Design, run_uplift

        design = Design(before or [], after or [], change, alternate, reference or [])
        show_results(run_uplift(checkpoint, data, settings, design, out, printer), out)


def export(
    checkpoint: o.Checkpoint,
    out: o.OutFile,
    format: Annotated[
        str | None, Option(metavar="NAME", help="csv, windpowerlib, floris, wtg, windio or onnx.")
    ] = None,
    at: o.At = None,
    thrust: Annotated[str | None, Option(metavar="FILE", help='A table of speed and Ct, or "estimate".')] = None,
    rotor_diameter: Annotated[float | None, Option(metavar="METRES", help="If the checkpoint lacks it.")] = None,
    hub_height: Annotated[float | None, Option(metavar="METRES", help="If the checkpoint lacks it.")] = None,
    site_mean: Annotated[bool, Option("--site-mean", help="The mean curve over the site's conditions.")] = False,
) -> None:
    """Write the curve, or the whole network, for another tool.

    Example: annpc export run --format floris --thrust estimate --at air_density=1.225 --out turbine.yaml
    """
    with working("Exporting"):
        from annpc.export.exporting import export_model

        sizes = {"rotor_diameter": rotor_diameter, "hub_height": hub_height}
        description = export_model(
            checkpoint, out, format, at=o.conditions(at), thrust=thrust, site_mean=site_mean, **sizes
        )
    say(f"{description} Wrote {out}.")


COMMANDS = (aep, monitor, uplift, export)
