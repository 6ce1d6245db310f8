"""The commands that make and judge models."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from annpc.cli import options as o
from annpc.cli.printing import say, show_results, show_table, working


@o.takes("model")
def demo(settings: o.Settings, out: o.OutFolder = Path("annpc-demo")) -> None:
    """Train on a real turbine that ships with annpc.

    Example: annpc demo --out demo
    """
    _train(["builtin:la-haute-borne"], settings | {"turbine_id": "R80736"}, out)


@o.takes("rated_power", *o.DATA)
def inspect(settings: o.Settings, data: o.Data, out: o.MaybeOutFile = None) -> None:
    """Show what is recognised and flagged. --out writes a page (.html), or the table (.csv or .parquet).

    Example: annpc inspect export.csv --out data.html
    """
    with working("Reading and cleaning") as printer:
        from annpc.cleaning.counting import count_flags, flag_totals
        from annpc.workflow.inspection import run_inspection

        table = run_inspection(data, settings, out)
    printer.read(table)
    if "flag" in table:
        show_table(flag_totals(table))
        show_table(count_flags(table))
    if out:
        say(f"Wrote {out}.")


@o.takes("model", "rated_power", *o.DATA)
def train(settings: o.Settings, data: o.Data, out: o.OutFolder) -> None:
    """Train a power curve, and write its checkpoint, errors and report.

    Example: annpc train export.csv --out run --rated-power 2050
    """
    _train(data, settings, out)


def _train(data: list[str], settings: o.Settings, out: Path) -> None:
    with working("Reading") as printer:
        from annpc.workflow.training import run_training

        show_results(run_training(data, settings, out, printer), out)


@o.takes(*o.ROWS, "join")
def predict(
    settings: o.Settings,
    checkpoint: o.Checkpoint,
    data: o.Data,
    out: o.OutFile,
    coverage: Annotated[float, Option(metavar="SHARE", help="What the interval should cover.")] = 0.9,
) -> None:
    """Write every row, in order, with the power that the model expects.

    Example: annpc predict run new.csv --out expected.csv
    """
    with working("Predicting") as printer:
        from annpc.workflow.prediction import run_prediction

        table = run_prediction(checkpoint, data, settings, out, coverage)
    printer.read(table)
    say(f"Wrote {out}. {table['outside_training_range'].sum():,} rows lie outside the training range.")


@o.takes(*o.DATA)
def evaluate(settings: o.Settings, checkpoint: o.Checkpoint, data: o.Data, out: o.MaybeOutFolder = None) -> None:
    """Measure a model's errors on cleaned data.

    Example: annpc evaluate run new.csv --out evaluation
    """
    with working("Evaluating") as printer:
        from annpc.workflow.evaluation import run_evaluation

        show_results(run_evaluation(checkpoint, data, settings, out, printer), out)


@o.takes("rated_power", *o.DATA)
def compare(
    settings: o.Settings,
    data: o.Data,
    out: o.MaybeOutFolder = None,
    models: Annotated[
        list[str] | None,
        Option("--models", "--model", metavar="A,B", help='Names, or "all". By default, those of Pelletier.'),
    ] = None,
) -> None:
    """Rank models on one split of the data.

    Example: annpc compare export.csv --models multistage,6plez,iec-bins --out comparison
    """
    with working("Reading") as printer:
        from annpc.workflow.comparison import run_comparison

        show_results(run_comparison(data, settings, models or [], out, printer), out)


@o.takes("model", "rated_power", "cut_in", "rated_speed", "cut_out", "column", "sets")
def curve(
    settings: o.Settings,
    datasheet: Annotated[str | None, Argument(metavar="[DATASHEET]", help="A table of speed and power.")] = None,
    out: o.MaybeOutFolder = None,
) -> None:
    """Fit a formula to a manufacturer's curve, or draw one from the four ratings.

    Example: annpc curve datasheet.csv --model 6plez --out curve
    """
    with working("Fitting"):
        from annpc.workflow.datasheet import run_datasheet

        show_results(run_datasheet(datasheet or [], settings, out), out)


COMMANDS = (demo, inspect, train, predict, evaluate, compare, curve)
