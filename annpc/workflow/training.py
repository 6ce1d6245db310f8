"""The work of `annpc train`: read one turbine's data, clean and split it, train and test a model, write the results.

The fleet and the comparison of models use the same steps.
"""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from annpc.analysis.comparison import ModelBenchmark
from annpc.analysis.evaluation import Evaluation
from annpc.analysis.selection import bin_correlations, select_inputs
from annpc.analysis.training import InputChoice, Training
from annpc.cleaning.exclusions import waked_sectors
from annpc.cleaning.flagging import FlaggedRows
from annpc.cleaning.options import CleanOptions
from annpc.errors import AnnpcError
from annpc.models.base import PowerCurveModel
from annpc.models.changes.change import IsTurbineChange, change_table
from annpc.models.checkpoint import RUN_FILE
from annpc.models.origin import Origin, TrainingRun
from annpc.models.registry import make_model
from annpc.models.splits import split
from annpc.output.guard import Destination
from annpc.output.signatures import kind_of
from annpc.output.text import to_csv, to_json
from annpc.physics.weibull import Weibull
from annpc.report.training import training_page
from annpc.scada.options import StatusLog
from annpc.scada.provenance import Provenance
from annpc.scada.reading import turbine_ids
from annpc.scada.time.sampling import seconds
from annpc.schema import OK, PathLike
from annpc.site.lending import borrowed_curve
from annpc.turbine import Turbine, knows_cut_out
from annpc.workflow.config import ConfigSource, RunConfig, Select, Values, run_config, with_absolute_paths
from annpc.workflow.loading import cleaned, one_turbine, ratings_of, read_rows
from annpc.workflow.results import SILENT, ProgressListener, Results, checked_destination

#: The models that are trained on the same rows, so that the report can compare the run's own model with them.
BASELINES = ("iec-bins", "6plez")
#: The files that a run writes only if it selects its inputs.
SELECTION_FILES = ("selection.csv", "correlations.csv")

#: Rows: two days. Fewer, before or after cleaning, are too few to split and to learn a curve from.
MIN_ROWS = 288
#: Share of the rows that repeat an earlier time with another power. A clock change gives a few such rows. More than
#: this means that the table mixes turbines, or that its times are incomplete.
MAX_REPEATED_TIME_SHARE = 0.3


@dataclass(frozen=True)
class Run:
    """What `train` returns.

    Attributes
    ----------
    model
        The trained model. It never saw the test rows.
    test
        Its errors on those rows, as `evaluate` gives them.
    baselines
        The same for the method of bins and 6PLEZ, by name.
    data
        All the rows, with their flags.
    """

    model: PowerCurveModel
    test: Evaluation
    baselines: dict[str, Evaluation]
    data: pd.DataFrame = field(repr=False)


def train(source: ConfigSource | pd.DataFrame, out: PathLike | None = None, **settings: Any) -> Run:
    """Do what `annpc train` does: read, clean, split, train and test.

    Parameters
    ----------
    source
        Exports, a config file, or a table.
    out
        A folder for the checkpoint, the errors and the report. Without it nothing is written.
    **settings
        Config keys, such as `model`, `turbine`, `turbine_id`, `start` and `end`.

    Returns
    -------
    Run
        With `model`, `test` (its errors on rows that it never saw), `baselines` and the flagged `data`.

    Examples
    --------
    >>> run = annpc.train("builtin:la-haute-borne", turbine_id="R80736", end="2014-04-01")
    >>> run.test.mae < run.baselines["iec-bins"].mae
    True
    """
    if isinstance(settings.get("turbine"), Turbine):
        settings["turbine"] = asdict(settings["turbine"])
    training, config, destination = _read_and_train(source, settings, out, SILENT)
    if destination:
        training_results(training, config).written_to(destination)
    return Run(model=training.model, test=training.test, baselines=training.baselines, data=training.data)


def run_training(source: ConfigSource, settings: Values, out: Path, listener: ProgressListener) -> Results:
    """Train for the command line, and write the run folder."""
    training, config, destination = _read_and_train(source, settings, out, listener)
    listener.step("Drawing the report")
    return training_results(training, config).written_to(destination)


def _read_and_train(
    source: ConfigSource | pd.DataFrame, settings: Values, out: PathLike | None, listener: ProgressListener
) -> tuple[Training, RunConfig, Destination | None]:
    """Return the trained run, its config, and the folder to write, which is checked before the work starts."""
    table = None
    if isinstance(source, pd.DataFrame):
        table = source
        source = []
    config, config_name = run_config(source, settings)
    destination = checked_destination(out, run_files(config), training_inputs(config, config_name), SELECTION_FILES)

    rows = rows_for(config, table)
    listener.read(rows)
    listener.step("Cleaning")
    training = train_on(clean_for_training(rows, config), config, listener)
    notes_from_reading = len(Provenance.of(rows).notes)  # the listener has had these
    listener.noted(Provenance.of(training.data).notes[notes_from_reading:])
    return training, config, destination


def run_files(config: RunConfig) -> list[str]:
    """Return the names of the files that a run with this config writes."""
    files = ["report.html", RUN_FILE, "config.yaml", "bins.csv", "metrics.json"]
    if config.select:
        files += SELECTION_FILES
    return files


def training_inputs(config: RunConfig, config_name: str) -> list[Path]:
    """Return the files that a run reads, and so must not replace.

    A config that annpc wrote is not among them: training from it writes it anew, with nothing lost.
    """
    inputs = config.input_files()
    if config_name and not kind_of(Path(config_name)):
        inputs.append(Path(config_name))
    return inputs


def rows_for(config: RunConfig, table: pd.DataFrame | None = None) -> pd.DataFrame:
    """Read one turbine's rows from the config's files, or from the table, with the columns that training needs."""
    model = configured_model(config, config.model, None)
    model.check_options()  # a wrong option should fail at once, and not after a slow read
    if config.select and (config.inputs or model.allowed_inputs is not None):
        raise AnnpcError(
            "select chooses the inputs. Leave out inputs, and use a model that takes any, as multistage does."
        )
    extra_columns = list(config.inputs or ())
    if config.select:
        extra_columns += config.select.candidates or ()
    return one_turbine(read_rows(config, extra_columns, table))


def configured_model(config: RunConfig, name: str, turbine: Turbine | None) -> PowerCurveModel:
    """Return an untrained model. The config's inputs and options apply only to the model that the config names."""
    options: dict[str, Any] = {"random_state": config.seed}
    if name == config.model:
        options["inputs"] = config.inputs
        options.update(config.model_options)
    options["turbine"] = turbine
    return make_model(name, **options)


def clean_for_training(rows: pd.DataFrame, config: RunConfig) -> FlaggedRows:
    """Clean one turbine's rows, and refuse those from which no curve could be learnt."""
    source = Provenance.of(rows).source
    _require_rows(len(rows), f"{source} has {len(rows)}")
    if rows["power"].nunique() == 1:
        raise AnnpcError(f"{source}: the power is constant at {rows['power'].max():g}. Check the choice of column.")
    if "time" in rows and _repeated_time_share(rows) > MAX_REPEATED_TIME_SHARE:
        raise AnnpcError(
            f"{source}: most times stand more than once, with different power. If it holds several turbines, name "
            'their column with --column turbine_id="NAME". If the times are incomplete, use --column time=none.'
        )
    return cleaned(rows, config)


def _repeated_time_share(rows: pd.DataFrame) -> float:
    """Return the share of the distinct pairs of time and power whose time an earlier pair has too."""
    pairs = rows[["time", "power"]].dropna().drop_duplicates()
    return pairs["time"].duplicated().mean()


def split_rows(data: pd.DataFrame, config: RunConfig) -> ModelBenchmark:
    """Split the healthy rows of a flagged table into training and test rows."""
    source = Provenance.of(data).source
    healthy = data[data["flag"] == OK].dropna(subset=["wind_speed", "power"])
    flag_counts = data["flag"].value_counts()
    reasons = ", ".join(f"{count} {flag}" for flag, count in flag_counts.items() if flag != OK)
    _require_rows(len(healthy), f"cleaning leaves {len(healthy)} of {source} ({reasons})")
    is_training, is_test = split(seconds(healthy), config.split, config.seed)
    return ModelBenchmark(training=healthy[is_training], test=healthy[is_test], climate=Weibull.fit(data["wind_speed"]))


def _require_rows(count: int, description: str) -> None:
    if count < MIN_ROWS:
        raise AnnpcError(f"Too few rows to train: {description}, and it takes {MIN_ROWS}. Give a longer period.")


def train_on(
    flagged: FlaggedRows,
    config: RunConfig,
    listener: ProgressListener = SILENT,
    is_turbine_change: IsTurbineChange | None = None,
    lenders: Mapping[str, PowerCurveModel] | None = None,
) -> Training:
    """Train the config's model and the baselines on one turbine's cleaned rows, and test them.

    A fleet may give the last two: the neighbours' verdict on a change, and the curves that this turbine may borrow.
    """
    data = flagged.table
    (turbine,) = flagged.turbines
    benchmark = split_rows(data, config)
    model = configured_model(config, config.model, turbine)
    choice = None
    if config.select:
        choice = _choose_inputs(benchmark.training, config.select, turbine, config.seed, listener)
        model.set_params(inputs=choice.selection.inputs)

    listener.step(f"Training {config.model}")
    run = replace(_describe_run(data, benchmark, turbine, config), is_turbine_change=is_turbine_change)
    borrowed = borrowed_curve(lenders, benchmark.training, ratings_of(config).get("rated_power")) if lenders else None
    if borrowed:
        lenders_origin = borrowed.origin_
        origin = Origin.of_run(data, (data["flag"] == OK).to_numpy(), run, lenders_origin.lacking_months)
        # The curve, its cut-out and its record of the wind are the lender's.
        borrowed.origin_ = replace(
            origin, air_density=lenders_origin.air_density, knows_cut_out=lenders_origin.knows_cut_out
        )
        benchmark.score(config.model, borrowed)
    else:
        benchmark.fit_and_score(config.model, model, run)
    baselines = {name: configured_model(config, name, turbine) for name in BASELINES if name != config.model}
    benchmark.fit_and_score_all(baselines, listener.step)
    return Training(name=config.model, data=data, benchmark=benchmark, split=config.split, choice=choice)


def _describe_run(data: pd.DataFrame, benchmark: ModelBenchmark, turbine: Turbine, config: RunConfig) -> TrainingRun:
    """Return what the model is to record of this run."""
    names = turbine_ids(data)
    turbine_id = names[0] if names else None
    return TrainingRun(
        all_rows=data,
        test_rows=benchmark.test,
        turbine_id=turbine_id,
        cleaning=_lasting_cleaning(config.clean, turbine_id, turbine),
        weibull=benchmark.climate,
        knows_cut_out=knows_cut_out(turbine, ratings_of(config)),
    )


def _choose_inputs(
    rows: pd.DataFrame, select: Select, turbine: Turbine, seed: int, listener: ProgressListener
) -> InputChoice:
    """Select the model's inputs from the candidates, on the training rows alone."""
    selection = select_inputs(
        rows,
        rows["power"],
        select.candidates,
        turbine=turbine,
        min_gain=select.min_gain,
        random_state=seed,
        progress=listener.step,
    )
    return InputChoice(selection=selection, correlations=bin_correlations(rows, select.candidates))


def _lasting_cleaning(options: CleanOptions, turbine_id: str | None, turbine: Turbine) -> CleanOptions:
    """Return the cleaning options that apply to later data too.

    The status log is dropped, since it covers only this period, but the meanings of its messages stay. The layout is
    replaced by this turbine's waked sectors.
    """
    sectors = [*options.excluded_sectors, *waked_sectors(options.layout, turbine_id, turbine.rotor_diameter)]
    status_log = StatusLog(meanings=options.status_log.meanings)
    return options.model_copy(update={"status_log": status_log, "layout": {}, "excluded_sectors": sectors})


def training_results(training: Training, config: RunConfig) -> Results:
    """Return the report and the content of the other files of the run folder."""
    files: dict[str, str | bytes] = {}
    if training.choice:
        files["selection.csv"] = to_csv(training.choice.selection.steps)
        files["correlations.csv"] = to_csv(training.choice.correlations)
    files[RUN_FILE] = training.model.checkpoint().to_bytes()
    files["config.yaml"] = _explicit_config(config, Provenance.of(training.data)).to_yaml()
    files["bins.csv"] = to_csv(training.test.bins)
    files["metrics.json"] = to_json(_metrics(training))
    return Results(training_page(training), "report.html", files).with_doubts(training.model.origin_.doubts)


def _metrics(training: Training) -> dict[str, Any]:
    """Return the content of metrics.json."""
    model = training.model
    data = training.data
    benchmark = training.benchmark
    return {
        **training.test.to_dict(),
        "baselines": {name: errors.to_dict() for name, errors in training.baselines.items()},
        "model": training.name,
        "inputs": list(model.feature_names_in_),
        "power_unit": model.power_unit,
        "split": training.split,
        "rows": {"all": len(data), "training": len(benchmark.training), "test": len(benchmark.test)},
        "flags": data["flag"].value_counts().to_dict(),
        "turbine": asdict(model.turbine_),
        "weibull": asdict(benchmark.climate),
        "changes": change_table(model.history_).to_dict("records"),
    }


def _explicit_config(config: RunConfig, provenance: Provenance) -> RunConfig:
    """Return the config that repeats this run: with absolute paths and, for a single file, the recognised columns."""
    if provenance.files == 1:
        columns = {**provenance.columns, **config.read.columns}
        read_options = config.read.model_copy(update={"columns": columns})
        config = config.model_copy(update={"read": read_options})
    return with_absolute_paths(config)
