"""The commands that look at data, and train, apply and test models."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from annpc.cli import options
from annpc.cli.printing import print_line, show_results, show_table, working


@options.takes("model")
def demo(settings: options.Settings, out: options.OutFolder = Path("annpc-demo")) -> None:
    """Train on a real turbine that ships with annpc.

    Example: annpc demo --out demo
    """
    _train(["builtin:la-haute-borne"], settings | {"turbine_id": "R80736"}, out)


@options.takes("rated_power", *options.DATA)
def inspect(settings: options.Settings, data: options.Data, out: options.MaybeOutFile = None) -> None:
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
        print_line(f"Wrote {out}.")


@options.takes("model", "rated_power", *options.DATA)
def train(settings: options.Settings, data: options.Data, out: options.OutFolder) -> None:
    """Train a power curve, and write its checkpoint, errors and report.

    Example: annpc train export.csv --out run --rated-power 2050
    """
    _train(data, settings, out)


def _train(data: list[str], settings: options.Settings, out: Path) -> None:
    with working("Reading") as printer:
        from annpc.workflow.training import run_training

        results = run_training(data, settings, out, printer)
        show_results(results, out)


@options.takes(*options.ROWS, "join")
def predict(
    settings: options.Settings,
    checkpoint: options.Checkpoint,
    data: options.Data,
    out: options.OutFile,
    coverage: Annotated[float, Option(metavar="SHARE", help="What the interval should cover.")] = 0.9,
) -> None:
    """Write every row, in order, with the power that the model expects.

    Example: annpc predict run new.csv --out expected.csv
    """
    with working("Predicting") as printer:
        from annpc.workflow.prediction import run_prediction

        table = run_prediction(checkpoint, data, settings, out, coverage)
    printer.read(table)
    print_line(f"Wrote {out}. {table['outside_training_range'].sum():,} rows lie outside the training range.")


@options.takes(*options.DATA)
def evaluate(
    settings: options.Settings, checkpoint: options.Checkpoint, data: options.Data, out: options.MaybeOutFolder = None
) -> None:
    """Measure a model's errors on cleaned data.

    Example: annpc evaluate run new.csv --out evaluation
    """
    with working("Evaluating") as printer:
        from annpc.workflow.evaluation import run_evaluation

        results = run_evaluation(checkpoint, data, settings, out, printer)
        show_results(results, out)


@options.takes("rated_power", *options.DATA)
def compare(
    settings: options.Settings,
    data: options.Data,
    out: options.MaybeOutFolder = None,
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

        results = run_comparison(data, settings, models or [], out, printer)
        show_results(results, out)


@options.takes("model", "rated_power", "cut_in", "rated_speed", "cut_out", "column", "sets")
def curve(
    settings: options.Settings,
    datasheet: Annotated[str | None, Argument(metavar="[DATASHEET]", help="A table of speed and power.")] = None,
    out: options.MaybeOutFolder = None,
) -> None:
    """Fit a formula to a manufacturer's curve, or draw one from the four ratings.

    Example: annpc curve datasheet.csv --model 6plez --out curve
    """
    with working("Fitting"):
        from annpc.workflow.datasheet import run_datasheet

        results = run_datasheet(datasheet or [], settings, out)
        show_results(results, out)


COMMANDS = (demo, inspect, train, predict, evaluate, compare, curve)
