"""The base class of all power curve models: a scikit-learn regressor that takes its inputs by name.

A trained model holds these parts, and a checkpoint stores the same:

    turbine_    the ratings, with estimates filled in               sample.py
    inputs_     each input's training range and reference value     input_choice.py
    history_    the changes in its training rows, by date           changes/
    weights_    the arrays that the subclass learnt                 its own `_fit`
    envelope_   the physical limits on every prediction             envelope.py
    origin_     the data's source, and how it was read and cleaned  origin.py
    records_    held-out days, wind climate and control curves      records.py
    borrowing_  if the curve is another turbine's, how it is read   borrowing.py

Inside a model, power is a share of rated power. Only the public methods use the unit of the data.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from math import inf
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.exceptions import NotFittedError
from sklearn.utils import Tags

from annpc.errors import AnnpcError, quoted, suggest
from annpc.models.borrowing import Borrowing
from annpc.models.catalogue import list_models, name_of
from annpc.models.changes.change import SENSOR_KINDS, Change, IsTurbineChange, of_kinds, up_to_date
from annpc.models.checkpoint import Checkpoint, Weights
from annpc.models.chunks import in_chunks
from annpc.models.climate import SiteClimate
from annpc.models.control_curve import CONTROL_SIGNALS
from annpc.models.envelope import Envelope, separate_storm_ramp
from annpc.models.farm_inputs import with_farm_inputs
from annpc.models.held_out import HeldOutDays
from annpc.models.input_choice import InputRules, learn_inputs
from annpc.models.inputs import Input, as_frame, at_reference, fill_and_clip, input_matrix, numbers, training_values
from annpc.models.options import check_options, make_model_call, stored_options
from annpc.models.origin import Origin, TrainingRun
from annpc.models.records import BinCoverage, Records
from annpc.models.sample import Sample, build_sample, usable_rows
from annpc.models.threads import fitting_threads
from annpc.scada.lost_units import warn_if_power_unit_is_lost
from annpc.scada.time.sampling import seconds
from annpc.schema import CONDITIONS, DERIVED_INPUTS, BoolArray, FloatArray, PathLike
from annpc.turbine import Turbine, given_ratings, knows_cut_out


class NotFitted(AnnpcError, NotFittedError):
    """A model was used before it was trained."""


class PowerCurveModel(RegressorMixin, BaseEstimator):
    """A subclass implements `_fit`, which returns arrays, and `_predict`, which uses them as `weights_`."""

    #: Inputs besides wind speed that are used by default, where the data has them.
    usual_inputs: ClassVar[tuple[str, ...]] = CONDITIONS
    #: Inputs besides wind speed that the data must have.
    needed_inputs: ClassVar[tuple[str, ...]] = ()
    #: The further inputs that the `inputs` option may name. None allows any column.
    allowed_inputs: ClassVar[tuple[str, ...] | None] = None
    #: Columns that only training uses, where the data has them, such as a mast's wind speed.
    helpers: ClassVar[tuple[str, ...]] = ()
    #: The fewest usable rows that the model can be trained on.
    min_rows: ClassVar[int] = 30
    #: Whether `_calibrate` predicts each training row by a part of the model that was not trained on it.
    cross_fitted: ClassVar[bool] = False
    # A model that an earlier release pickled lacks these two parts.
    history_: Sequence[Change] = ()
    borrowing_: Borrowing | None = None

    def __init__(
        self,
        turbine: Turbine | None = None,
        inputs: Sequence[str] | None = None,
        random_state: int | None = 0,
    ) -> None:
        self.turbine = turbine
        self.inputs = inputs
        self.random_state = random_state

    @property
    def name(self) -> str:
        """The name that `make_model` takes, or the class name of a model that is not in the catalogue."""
        return name_of(self)

    def __repr__(self, N_CHAR_MAX: int = 700) -> str:
        """Show the `make_model` call, since one class may implement many named models."""
        if self.name in list_models():
            return make_model_call(self, self.name)
        return super().__repr__(N_CHAR_MAX)

    # What a subclass implements or overrides

    def _fit(self, sample: Sample) -> Weights:
        """Learn from the training rows, and return the arrays that `_predict` needs."""
        raise NotImplementedError

    def _predict(self, inputs: FloatArray) -> FloatArray:
        """Return the power as a share of rated, before the physical limits. `inputs` has a column for each input."""
        raise NotImplementedError

    def _find_changes(
        self, frame: pd.DataFrame, power: FloatArray, rows: BoolArray, is_turbine_change: IsTurbineChange | None
    ) -> list[Change]:
        """Return the dates at which these rows change their meaning. By default all rows are taken to mean the same."""
        return []

    def _max_valid_speed(self) -> float:
        """Return the wind speed [m/s] above which `_predict` is not valid, even where there is data."""
        return inf

    def _calibrate(self, sample: Sample) -> FloatArray:
        """Learn whatever needs the envelope, and return the rows' predictions: held-out ones, if `cross_fitted`."""
        return self.envelope_.apply(sample.speed, sample.map_inputs(self._predict))

    def own_speed(self, free_speed: FloatArray) -> FloatArray:
        """Convert free-stream wind speed to that of the model's anemometer. By default the two are equal."""
        return free_speed

    def free_speed(self, own_speed: FloatArray) -> FloatArray:
        """Convert the wind speed of the model's anemometer to free-stream speed. By default the two are equal."""
        return own_speed

    def bin_coverage(self) -> BinCoverage | None:
        """Return the amount of training data in each wind speed bin, if that was recorded."""
        return self.records_.coverage

    # Training

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Learn from the rows that have a wind speed and a power. Give it healthy rows: see `clean`.

        Parameters
        ----------
        X
            A table with `wind_speed` [m/s] and any other inputs, under their canonical names; or bare wind speeds.
        y
            The measured power of each row [kW, or any one unit].
        sample_weight
            How much each row counts. By default all count the same.

        Returns
        -------
        PowerCurveModel
            The model itself, trained.

        Examples
        --------
        >>> data = annpc.datasets.simulate_scada(days=30)
        >>> model = annpc.make_model("iec-bins").fit(data, data.power)
        >>> model.feature_names_in_.tolist()
        ['wind_speed', 'air_density']
        """
        frame = as_frame(X)
        sample, used = self._start_fit(frame, y, sample_weight)
        warn_if_power_unit_is_lost(X, y, given_ratings(self.turbine).get("rated_power"))
        climate = self._climate_of(frame, sample_weight)
        self.origin_ = Origin.of_table(frame, used, self._knows_cut_out(), climate.lacking_months)
        sample = self._learn_curve(sample)
        healthy_rows = frame.filter(["time", "wind_speed", *CONTROL_SIGNALS]).assign(power=numbers(y, "power"))[used]
        self.records_ = self._make_records(sample, climate).with_control_curves(healthy_rows, self.turbine_.rated_power)
        return self

    def fit_in_run(self, training_rows: pd.DataFrame, run: TrainingRun) -> Self:
        """Learn the same curve as `fit`, but take the origin and the records from the whole training run."""
        frame = as_frame(training_rows)
        sample, used = self._start_fit(frame, frame["power"], is_turbine_change=run.is_turbine_change)
        climate = self._climate_of(run.all_rows)
        self.origin_ = Origin.of_run(frame, used, run, climate.lacking_months)
        sample = self._learn_curve(sample)
        records = self._make_records(sample, climate, run.test_rows)
        self.records_ = records.with_control_curves(frame[used], self.turbine_.rated_power)
        return self

    def fit_to_datasheet(self, points: pd.DataFrame) -> Self:
        """Learn a manufacturer's curve. That is at standard air density, and has no days or site to record."""
        frame = as_frame(points)
        sample, _ = self._start_fit(frame, frame["power"])
        self.origin_ = Origin.of_datasheet(frame, self._knows_cut_out())
        self._learn_curve(sample)
        self.records_ = Records()
        return self

    def fit_to_farm(self, rows: pd.DataFrame, clock_offset_hours: float) -> Self:
        """Learn a whole farm's `power` from an outside wind. Such a wind strays too far to show any changes."""
        sample, used = self._start_fit(rows, rows["power"], seeks_changes=False)
        climate = self._climate_of(rows)
        origin = Origin.of_table(rows, used, knows_cut_out=True, lacking_months=climate.lacking_months)
        self.origin_ = replace(origin, is_farm=True, clock_offset_hours=clock_offset_hours)
        self.records_ = self._make_records(self._learn_curve(sample), climate)
        return self

    def fit_curve_only(self, frame: pd.DataFrame, y: Any, sample_weight: Any = None) -> Sample:
        """Learn just what `predict` needs: no changes, intervals or records. Return the rows that were used."""
        sample, used = self._start_fit(frame, y, sample_weight, seeks_changes=False)
        self.origin_ = Origin.of_table(frame, used, self._knows_cut_out(), lacking_months=None)
        sample = self._learn_curve(sample)
        self.records_ = Records()
        return sample

    def _start_fit(
        self,
        frame: pd.DataFrame,
        y: Any,
        sample_weight: Any = None,
        seeks_changes: bool = True,
        is_turbine_change: IsTurbineChange | None = None,
    ) -> tuple[Sample, BoolArray]:
        """Set `turbine_`, `inputs_` and `history_`. Return the sample, and which rows of the table are in it."""
        self.check_options()
        power, weight, turbine = usable_rows(frame, y, sample_weight, self.turbine, self.min_rows)
        used = weight > 0
        # If training fails from here on, the model must not keep the curve or the records of an earlier fit.
        self.__dict__.pop("envelope_", None)
        self.__dict__.pop("records_", None)
        self.turbine_ = turbine
        self.borrowing_ = None
        self.inputs_ = learn_inputs(frame, used, self._input_rules())
        self.history_ = self._find_changes(frame, power, used, is_turbine_change) if seeks_changes else []
        if self.history_:
            frame = self.up_to_date(frame)
            self.inputs_ = [Input.learn(each.name, training_values(frame, each.name)[used]) for each in self.inputs_]
        return self._sample(frame, power, weight, used), used

    def _climate_of(self, table: pd.DataFrame, sample_weight: Any = None) -> SiteClimate:
        """Summarise the wind as today's sensors would read it. Its rows lose their times, and so count as today's."""
        climate = SiteClimate.of(self.up_to_date(table, SENSOR_KINDS), sample_weight)
        return replace(climate, rows=climate.rows.drop(columns="time", errors="ignore"))

    def _learn_curve(self, sample: Sample) -> Sample:
        """Set `weights_` and `envelope_`. Return the rows that `_fit` was given."""
        sample, ramp = separate_storm_ramp(sample, self.turbine_, self.min_rows)
        with fitting_threads():
            self.weights_ = self._fit(sample)
        self.envelope_ = Envelope.learn(sample, self.turbine_, self._raw_curve, self._max_valid_speed(), ramp)
        return sample

    def _make_records(self, sample: Sample, climate: SiteClimate, test_rows: pd.DataFrame | None = None) -> Records:
        """Calibrate the model, and summarise its errors, its training data and its site."""
        expected = self._calibrate(sample)
        if test_rows is not None and self._takes_days_from(test_rows):
            days = self._days_of(test_rows, test_rows["power"])
        else:
            days = HeldOutDays.of(sample.time, expected, sample.power)
        site, site_mean = climate.effects(self.inputs_, self._prepare, self._predict_within_limits)
        coverage = BinCoverage.of(sample.speed, sample.time)
        return Records(days=days, site=site, site_mean=site_mean, wind=climate.wind, coverage=coverage)

    def _recalibrate(self, sample: Sample, frame: pd.DataFrame) -> None:
        """Calibrate again and renew the records, after a trained model was extended on these rows."""
        climate = self._climate_of(frame)
        renewed = self._make_records(sample, climate)
        self.records_ = replace(renewed, pitch_curve=self.records_.pitch_curve, rotor_curve=self.records_.rotor_curve)
        if not climate.is_empty:
            self.origin_ = replace(self.origin_, lacking_months=climate.lacking_months)

    def record_wind(self, table: pd.DataFrame) -> None:
        """Replace the recorded wind climate and site effects with those of this table."""
        climate = self._climate_of(table)
        if climate.is_empty:
            return
        site, site_mean = climate.effects(self.inputs_, self._prepare, self._predict_within_limits)
        self.origin_ = replace(self.origin_, lacking_months=climate.lacking_months)
        self.records_ = replace(self.records_, wind=climate.wind, site=site, site_mean=site_mean)

    def record_held_out(self, X: pd.DataFrame, y: Any) -> None:
        """Replace the recorded daily errors with those of these test rows, unless the model is cross-fitted."""
        if self._takes_days_from(X):
            self.records_ = replace(self.records_, days=self._days_of(X, y))

    def _takes_days_from(self, test_rows: pd.DataFrame) -> bool:
        """A cross-fitted model has held-out errors on all its training days, and so needs no test rows."""
        return not self.cross_fitted and "time" in test_rows

    def _days_of(self, rows: pd.DataFrame, power: Any) -> HeldOutDays:
        rated = self.turbine_.rated_power
        return HeldOutDays.of(seconds(rows), self.predict(rows) / rated, numbers(power, "power") / rated)

    def _input_rules(self) -> InputRules:
        return InputRules(
            model_name=self.name,
            requested=self.inputs,
            usual=self.usual_inputs,
            needed=self.needed_inputs,
            allowed=self.allowed_inputs,
        )

    def _names(self, frame: pd.DataFrame, rows: BoolArray) -> list[str]:
        """Return the names of the inputs that a fit on these rows would use. Refuse any that it cannot use."""
        return [known.name for known in learn_inputs(frame, rows, self._input_rules())]

    def _sample(self, frame: pd.DataFrame, power: FloatArray, weight: FloatArray, rows: BoolArray) -> Sample:
        """Return these rows of the table as `_fit` takes them."""
        return build_sample(frame, power, weight, rows, self.inputs_, self.turbine_.rated_power, self.helpers)

    def _knows_cut_out(self) -> bool:
        return knows_cut_out(self.turbine_, given_ratings(self.turbine))

    def _seed(self) -> int:
        """Turn `random_state` into a seed that NumPy, scikit-learn and PyTorch all accept."""
        seed = None if self.random_state is None else int(self.random_state) % 2**64
        return int(np.random.default_rng(seed).integers(2**31))

    # Predicting

    def predict(self, X: Any) -> FloatArray:
        """Return the power to expect in each row. An input that is missing takes its reference.

        If training found changes, a row whose `time` lies before one is predicted as the turbine was then.

        Parameters
        ----------
        X
            A table with `wind_speed` [m/s] and any other inputs, under their canonical names; or bare wind speeds.

        Returns
        -------
        ndarray
            Power in the unit of training [kW]: zero past cut-out, and NaN where the wind speed is.

        Examples
        --------
        >>> data = annpc.datasets.simulate_scada(days=30)
        >>> model = annpc.make_model("6plez").fit(data, data.power)
        >>> model.predict([20.0, 30.0]).round(-2).tolist()
        [2000.0, 0.0]
        """
        speed, inputs = self._prepare(X)
        return self._predict_within_limits(speed, inputs) * self.turbine_.rated_power

    def curve(self, wind_speed: Any, **conditions: Any) -> FloatArray:
        """Return the power curve at stated conditions.

        Parameters
        ----------
        wind_speed
            One or more [m/s].
        **conditions
            Other inputs, such as `air_density` [kg/m³]. Those left out are at their reference.

        Returns
        -------
        ndarray
            Power in the unit of training [kW].

        Examples
        --------
        >>> data = annpc.datasets.simulate_scada(days=30)
        >>> model = annpc.make_model("iec-bins").fit(data, data.power)
        >>> print(model.curve(8, air_density=1.28) > model.curve(8, air_density=1.24))
        [ True]
        """
        return self.predict(self.conditions(wind_speed, **conditions))

    def conditions(self, wind_speed: Any, **conditions: Any) -> pd.DataFrame:
        """Return a table of these wind speeds and conditions, with the other inputs at their reference."""
        self.check_fitted()
        references = {known.name: known.reference for known in self.row_inputs[1:]}
        for name in conditions:
            if name not in self.feature_names_in_[1:]:
                hint = suggest(name, references) if references else "It uses wind speed alone."
                raise AnnpcError(f"This {self.name} model has no input {quoted([name])}. {hint}")
        return pd.DataFrame({"wind_speed": np.atleast_1d(wind_speed), **references, **conditions})

    def outside_training_range(self, X: Any) -> BoolArray:
        """Mark the rows in which any input lies outside what training saw.

        Parameters
        ----------
        X
            A table with `wind_speed` [m/s] and any other inputs, under their canonical names; or bare wind speeds.

        Returns
        -------
        ndarray
            True where a prediction is an extrapolation.

        Examples
        --------
        >>> data = annpc.datasets.simulate_scada(days=30)
        >>> model = annpc.make_model("6plez").fit(data, data.power)
        >>> model.outside_training_range([8.0, 45.0]).tolist()
        [False, True]
        """
        self.check_fitted()
        values = input_matrix(self.up_to_date(as_frame(X)), self.row_inputs)
        low = np.array([known.low for known in self.row_inputs])
        high = np.array([known.high for known in self.row_inputs])
        return np.any((values < low) | (values > high), axis=1)

    def up_to_date(self, table: pd.DataFrame, kinds: Sequence[str] | None = None) -> pd.DataFrame:
        """Correct the rows from before the changes found in training: for all of those, or for some kinds."""
        changes = self.history_ if kinds is None else of_kinds(self.history_, kinds)
        return up_to_date(table, changes, self.turbine_)

    def without_changes(self, kinds: Sequence[str] | None = None) -> Self:
        """Return a copy that does not allow for the changes found in training: for none, or not for some kinds."""
        model = copy(self)
        model.history_ = [change for change in self.history_ if kinds is not None and change.kind not in kinds]
        return model

    def _prepare(self, X: Any) -> tuple[FloatArray, FloatArray]:
        """Return the wind speed as given, and the inputs as `_predict` takes them: without gaps, and within range."""
        self.check_fitted()
        frame = as_frame(X)
        if self.origin_.is_farm:
            frame = with_farm_inputs(frame, self.origin_.clock_offset_hours)
        inputs = input_matrix(self.up_to_date(frame), self.inputs_)
        if self.borrowing_:
            inputs[:, 0] = self.borrowing_.lender_speed(inputs[:, 0])
            for column, known in enumerate(self.inputs_):
                if known.circular:  # the lender's wakes are not this turbine's
                    inputs[:, column] = known.reference
        speed = inputs[:, 0].copy()
        fill_and_clip(inputs, self.inputs_)
        np.minimum(inputs[:, 0], self.envelope_.last, out=inputs[:, 0])
        return speed, inputs

    def _predict_within_limits(self, speed: FloatArray, inputs: FloatArray) -> FloatArray:
        """Return the power as a share of rated, within the physical limits, for what `_prepare` returned."""
        return self.envelope_.apply(speed, in_chunks(self._predict, inputs))

    def _at_reference(self, speed: FloatArray) -> FloatArray:
        """Return rows of inputs with these wind speeds, and every other input at its reference."""
        return at_reference(speed, self.inputs_)

    def _raw_curve(self, speed: FloatArray) -> FloatArray:
        """Return the power as a share of rated at the reference conditions, before the physical limits."""
        return self._predict(self._at_reference(speed))

    # Checkpoints

    def save(self, path: PathLike) -> None:
        """Write the model as one safetensors file, with no pickle.

        Parameters
        ----------
        path
            The file. One that annpc did not write is never replaced.

        Examples
        --------
        >>> data = annpc.datasets.simulate_scada(days=30)
        >>> model = annpc.make_model("iec-bins").fit(data, data.power)
        >>> model.save("model.safetensors")
        >>> print(annpc.load("model.safetensors").curve(8) == model.curve(8))
        [ True]
        """
        self.checkpoint().write(path)

    def checkpoint(self) -> Checkpoint:
        """Return everything that is stored of this trained model."""
        self.check_fitted()
        return Checkpoint(
            model=self.name,
            options=stored_options(self),
            turbine=self.turbine_,
            inputs=self.inputs_,
            history=self.history_,
            borrowing=self.borrowing_,
            envelope=self.envelope_,
            origin=self.origin_,
            records=self.records_,
            weights=self.weights_,
        )

    def restore(self, stored: Checkpoint) -> Self:
        """Take the trained parts from a checkpoint of this kind of model."""
        self.turbine_ = stored.turbine
        self.inputs_ = stored.inputs
        self.history_ = stored.history
        self.borrowing_ = stored.borrowing
        self.envelope_ = stored.envelope
        self.origin_ = stored.origin
        self.records_ = stored.records
        self.weights_ = stored.weights
        return self

    # Attributes, checks and scikit-learn's protocol

    @property
    def power_unit(self) -> str:
        return self.origin_.power_unit

    @property
    def row_inputs(self) -> list[Input]:
        """The inputs measured in the row itself, wind speed first: all but the derived weather columns."""
        return [known for known in self.inputs_ if known.name not in DERIVED_INPUTS]

    @property
    def n_features_in_(self) -> int:
        return len(self.inputs_)

    @property
    def feature_names_in_(self) -> np.ndarray:
        return np.array([known.name for known in self.inputs_], dtype=object)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "envelope_")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def check_fitted(self) -> None:
        if not self.__sklearn_is_fitted__():
            raise NotFitted(f"This {self.name} model is not trained yet. Call fit first.")

    def check_options(self) -> None:
        """Check each option against its annotation in the constructor."""
        check_options(self, self.name)
