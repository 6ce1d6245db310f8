"""The commands that make and judge models."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from annpc.cli import options as o
from annpc.cli.printing import deliver, say, show_reading, show_table, working


def demo(out: o.OutFolder = Path("annpc-demo"), model: o.Model = None) -> None:
    """Train on a real turbine that ships with annpc.

    Example: annpc demo --out demo
    """
    _train(["builtin:la-haute-borne"], out, o.settings({"model": model, "turbine": "R80736"}))


def inspect(
    data: o.Data,
    out: o.MaybeOutFile = None,
    rated_power: o.RatedPower = None,
    column: o.Columns = None,
    turbine: o.TurbineId = None,
    start: o.Start = None,
    end: o.End = None,
    join: o.Join = None,
    status_log: o.Log = None,
    sets: o.Sets = None,
) -> None:
    """Show what is recognised and flagged, and write the canonical table.

    Example: annpc inspect export.csv --out table.csv
    """
    settings = o.settings(locals())
    from annpc.output import write_table
    from annpc.scada.cleaning.flagging import count_flags, flag_totals
    from annpc.workflow.inspecting import inspected

    if out:
        o.check_output(out, *data)
    with working("Reading and cleaning"):
        table = inspected(data, settings)
    show_reading(table)
    if "flag" in table:
        show_table(flag_totals(table))
        show_table(count_flags(table))
    if out:
        write_table(out, table)
        say(f"Wrote {out}.")


def train(
    data: o.Data,
    out: o.OutFolder,
    model: o.Model = None,
    rated_power: o.RatedPower = None,
    column: o.Columns = None,
    turbine: o.TurbineId = None,
    start: o.Start = None,
    end: o.End = None,
    join: o.Join = None,
    status_log: o.Log = None,
    sets: o.Sets = None,
) -> None:
    """Train a power curve, and write its checkpoint, errors and report.

    Example: annpc train export.csv --out run --rated-power 2050
    """
    _train(data, out, o.settings(locals()))


def _train(data: list[str], out: Path, settings: dict[str, Any]) -> None:
    with working("Reading") as progress:
        from annpc.output import check_folder
        from annpc.workflow.config import RunConfig, gather
        from annpc.workflow.training import rows_for, run_on

        config = RunConfig.parse(*gather(data, settings))
        check_folder(out)
        rows = rows_for(config)
        show_reading(rows)
        run, answer = run_on(rows, config, progress)
        show_reading(run.data, skip_notes=len(rows.attrs.get("notes", [])))
        deliver(answer, out)


def predict(
    checkpoint: o.Checkpoint,
    data: o.Data,
    out: o.OutFile,
    coverage: Annotated[float, Option(metavar="SHARE", help="What the interval should cover.")] = 0.9,
    column: o.Columns = None,
    turbine: o.TurbineId = None,
    start: o.Start = None,
    end: o.End = None,
    join: o.Join = None,
    sets: o.Sets = None,
) -> None:
    """Write every row, in order, with the power that the model expects.

    Example: annpc predict run new.csv --out expected.csv
    """
    settings = o.settings(locals())
    o.check_output(out, checkpoint, checkpoint / "model.safetensors", *data)
    with working("Predicting"):
        from annpc.models.checkpoint import load
        from annpc.output import write_table
        from annpc.workflow.applying import predictions

        table = predictions(load(checkpoint), data, settings, coverage)
        write_table(out, table)
    show_reading(table)
    say(f"Wrote {out}. {table['outside_training_range'].sum():,} rows lie outside the training range.")


def evaluate(
    checkpoint: o.Checkpoint,
    data: o.Data,
    out: o.MaybeOutFolder = None,
    column: o.Columns = None,
    turbine: o.TurbineId = None,
    start: o.Start = None,
    end: o.End = None,
    join: o.Join = None,
    status_log: o.Log = None,
    sets: o.Sets = None,
) -> None:
    """Measure a model's errors on cleaned data.

    Example: annpc evaluate run new.csv --out evaluation
    """
    settings = o.settings(locals())
    with working("Evaluating"):
        from annpc.models.checkpoint import load
        from annpc.workflow.applying import check_not_a_run, evaluation
        from annpc.workflow.loading import rows_for_model

        model = load(checkpoint)
        check_not_a_run(out)
        rows, config = rows_for_model(model, data, settings)
        show_reading(rows)
        deliver(evaluation(model, rows, config), out)


def compare(
    data: o.Data,
    out: o.MaybeOutFolder = None,
    models: Annotated[
        list[str] | None,
        Option("--models", "--model", metavar="A,B", help='Names, or "all". By default, those of Pelletier.'),
    ] = None,
    rated_power: o.RatedPower = None,
    column: o.Columns = None,
    turbine: o.TurbineId = None,
    start: o.Start = None,
    end: o.End = None,
    join: o.Join = None,
    status_log: o.Log = None,
    sets: o.Sets = None,
) -> None:
    """Rank models on one split of the data.

    Example: annpc compare export.csv --models multistage,6plez,iec-bins --out comparison
    """
    settings = o.settings(locals())
    with working("Reading") as progress:
        from annpc.output import check_folder
        from annpc.workflow.comparing import comparison, model_names
        from annpc.workflow.config import RunConfig, gather
        from annpc.workflow.training import rows_for

        config, names = RunConfig.parse(*gather(data, settings)), model_names(models or [])
        if out:
            check_folder(out)
        rows = rows_for(config)
        show_reading(rows)
        deliver(comparison(rows, config, names, progress), out)


def curve(
    datasheet: Annotated[str | None, Argument(metavar="[DATASHEET]", help="A table of speed and power.")] = None,
    out: o.MaybeOutFolder = None,
    model: o.Model = None,
    rated_power: o.RatedPower = None,
    cut_in: Annotated[float | None, Option(metavar="M/S", help="The cut-in wind speed.")] = None,
    rated_speed: Annotated[float | None, Option(metavar="M/S", help="The rated wind speed.")] = None,
    cut_out: Annotated[float | None, Option(metavar="M/S", help="The cut-out wind speed.")] = None,
    column: o.Columns = None,
    sets: o.Sets = None,
) -> None:
    """Fit a formula to a manufacturer's curve, or draw one from the four ratings.

    Example: annpc curve datasheet.csv --model 6plez --out curve
    """
    settings = o.settings(locals())
    if out and datasheet:
        o.check_output(out / "curve.csv", datasheet)
    with working("Fitting"):
        from annpc.workflow.applying import check_not_a_run
        from annpc.workflow.config import RunConfig, gather
        from annpc.workflow.datasheets import curve_answer

        check_not_a_run(out)
        deliver(curve_answer(RunConfig.parse(*gather(datasheet or [], settings))), out)


COMMANDS = (demo, inspect, train, predict, evaluate, compare, curve)
