"""The commands that use a trained model: aep, monitor, uplift and export."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from annpc.cli import options
from annpc.cli.printing import print_line, show_results, working

Models = Annotated[Path, Argument(metavar="CHECKPOINT", help="A checkpoint, a run folder or a fleet's folder.")]
Periods = Annotated[list[str] | None, Option(metavar="START/END", help="A period; may be repeated.")]


@options.takes(*options.ROWS)
def aep(
    settings: options.Settings,
    checkpoints: Annotated[list[Path], Argument(metavar="CHECKPOINT...", help="One, or several to rank.")],
    out: options.MaybeOutFolder = None,
    mean_speed: Annotated[float | None, Option(metavar="M/S", help="The mean of a Rayleigh wind.")] = None,
    weibull: Annotated[tuple[float, float] | None, Option(metavar="A K", help="A Weibull wind.")] = None,
    wind: Annotated[list[str] | None, Option(metavar="DATA", help="A time series of wind.")] = None,
    fit_weibull: Annotated[bool, Option("--fit-weibull", help="Use a Weibull fit of --wind.")] = False,
    at: options.At = None,
    warranted: Annotated[Path | None, Option(metavar="FILE", help="A warranted curve to compare with.")] = None,
    wind_uncertainty: Annotated[float, Option(metavar="SHARE", help="The anemometer's, for the gap.")] = 0.02,
) -> None:
    """Give the annual energy, the IEC table and the gap to a warranted curve.

    Example: annpc aep run --mean-speed 7.5 --out energy
    """
    with working("Adding up") as printer:
        from annpc.workflow.aep import run_aep

        aep_options = {
            "at": options.parse_conditions(at),
            "wind_uncertainty": wind_uncertainty,
            "mean_speed": mean_speed,
            "weibull": weibull,
            "fit_weibull": fit_weibull,
        }
        results = run_aep(checkpoints, wind or [], settings, warranted, out, printer, **aep_options)
        show_results(results, out)


@options.takes("budget", "price", "wind", *options.DATA)
def monitor(
    settings: options.Settings, checkpoint: Models, data: options.Data, out: options.MaybeOutFolder = None
) -> None:
    """Write the owner's report: what was produced, what was lost and why, and what to look at first.

    Example: annpc monitor run new.csv --out monitoring
    """
    with working("Monitoring") as printer:
        from annpc.workflow.monitoring import run_monitoring

        results = run_monitoring(checkpoint, data, settings, out, printer)
        show_results(results, out)


@options.takes(*options.DATA)
def uplift(
    settings: options.Settings,
    checkpoint: Models,
    data: options.Data,
    out: options.MaybeOutFolder = None,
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
        from annpc.workflow.uplift import UpliftDesign, run_uplift

        design = UpliftDesign(before or [], after or [], change, alternate, reference or [])
        results = run_uplift(checkpoint, data, settings, design, out, printer)
        show_results(results, out)


def export(
    checkpoint: options.Checkpoint,
    out: options.OutFile,
    format: Annotated[
        str | None, Option(metavar="NAME", help="csv, windpowerlib, floris, wtg, windio or onnx.")
    ] = None,
    at: options.At = None,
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

        description = export_model(
            checkpoint,
            out,
            format,
            at=options.parse_conditions(at),
            thrust=thrust,
            site_mean=site_mean,
            rotor_diameter=rotor_diameter,
            hub_height=hub_height,
        )
    print_line(f"{description} Wrote {out}.")


COMMANDS = (aep, monitor, uplift, export)
