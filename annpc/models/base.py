"""What all models share: inputs by name, physical limits, and the scikit-learn interface."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf
from typing import Any, ClassVar, Self, get_type_hints
from warnings import catch_warnings

import numpy as np
import pandas as pd
from pydantic import ConfigDict, TypeAdapter, ValidationError
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.exceptions import NotFittedError
from sklearn.utils import Tags

from annpc.errors import AnnpcError, AnnpcWarning, quoted, suggest
from annpc.healthy_curve import StormRamp
from annpc.models.catalogue import list_models, name_of
from annpc.models.checkpoint import Checkpoint, Weights
from annpc.models.chunks import in_chunks
from annpc.models.climate import WindYear
from annpc.models.envelope import Envelope
from annpc.models.inputs import Input, as_frame, complete, input_matrix, numbers, training_values
from annpc.models.records import BinCoverage, HeldOutDays, Origin, Records, SiteEffect, WindRecord
from annpc.models.sample import Sample, usable_rows
from annpc.output.guard import Destination
from annpc.scada.options import ReadOptions
from annpc.scada.provenance import Provenance
from annpc.scada.time.sampling import seconds
from annpc.schema import CONDITIONS, WEATHER, BoolArray, FloatArray, PathLike
from annpc.turbine import Turbine, given_ratings, knows_cut_out

_OF_THE_MACHINE = ("device", "verbose", "log_dir")  # options that a checkpoint leaves out
_SITE_ROWS = 8000
_LEAST_WIND_ROWS = 288  # two days; fewer are the points of a curve, and no wind


class NotFitted(AnnpcError, NotFittedError):
    pass


class PowerCurveModel(RegressorMixin, BaseEstimator):
    """A subclass implements `_fit`, which returns arrays, and `_predict`, which uses them as `weights_`."""

    #: Inputs besides wind speed: those taken when the data has them, those it must have,
    #: and those that `inputs` may name (None for any).
    usual_inputs: ClassVar[tuple[str, ...]] = CONDITIONS
    needed_inputs: ClassVar[tuple[str, ...]] = ()
    allowed_inputs: ClassVar[tuple[str, ...] | None] = None
    helpers: ClassVar[tuple[str, ...]] = ()  # columns that training uses where it can, and prediction never
    min_rows: ClassVar[int] = 30
    cross_fitted: ClassVar[bool] = False  # whether `_calibrate` returns predictions of held-out blocks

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
        return name_of(self)

    def __repr__(self, N_CHAR_MAX: int = 700) -> str:
        """Print the call that makes it, since one class may serve many names."""
        if self.name not in list_models():
            return super().__repr__(N_CHAR_MAX)
        usual, options = type(self)().get_params(deep=False), self.get_params(deep=False)
        changed = {key: value for key, value in options.items() if key != "form" and repr(value) != repr(usual[key])}
        return f"make_model({self.name!r}{''.join(f', {key}={value!r}' for key, value in changed.items())})"

    def _fit(self, sample: Sample) -> Weights:
        raise NotImplementedError

    def _predict(self, inputs: FloatArray) -> FloatArray:
        raise NotImplementedError

    def _trusted_to(self) -> float:
        """Return the speed above which the model has nothing to say, even where there is data."""
        return inf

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
        sample = self.fit_curve_only(frame, y, sample_weight)
        self._finish(sample, frame if sample_weight is None else frame[numbers(sample_weight, "sample_weight") > 0])
        return self

    def fit_curve_only(self, frame: pd.DataFrame, y: Any, sample_weight: Any = None) -> Sample:
        """Learn just what `predict` needs: no intervals, and no records. Return the rows that were used."""
        self.check_options()
        power, weight, turbine = usable_rows(frame, y, sample_weight, self.turbine, self.min_rows)
        rows = weight > 0
        self.__dict__.pop("envelope_", None)
        self.turbine_ = turbine
        self.inputs_ = [Input.learn(name, training_values(frame, name)[rows]) for name in self._names(frame, rows)]
        self.origin_ = replace(
            _origin_of(frame, rows), knows_cut_out=knows_cut_out(turbine, given_ratings(self.turbine))
        )
        sample = self._sample(frame, power, weight, rows)
        ramp = StormRamp.of(sample.speed, sample.power) if turbine.regulation == "pitch" else None
        if ramp and (sample.speed <= ramp.start).sum() >= self.min_rows:  # the envelope takes over from there
            sample = sample[sample.speed <= ramp.start]
        self.weights_ = self._fit(sample)
        envelope = Envelope.learn(sample.speed, sample.power, turbine, self._raw_curve, self._trusted_to())
        self.envelope_ = replace(envelope, ramp=ramp)
        self.records_ = Records()
        return sample

    def _finish(self, sample: Sample, frame: pd.DataFrame) -> None:
        days = HeldOutDays.of(sample.time, self._calibrate(sample), sample.power)
        self.records_ = Records(days, coverage=BinCoverage.of(sample.speed, sample.time))
        self.record_wind(frame)

    def _calibrate(self, sample: Sample) -> FloatArray:
        """Finish what needs the limits in place. Return the fairest predictions there are of these rows."""
        return self._limited(sample.speed, sample.inputs)

    def record_wind(self, table: pd.DataFrame) -> None:
        """Keep the site's wind, and what its mix of conditions adds to the reference curve at each speed."""
        year = WindYear.of(table)
        if not len(year.speed):
            return
        wind = WindRecord.of(year.speed, year.weight) if len(year.speed) >= _LEAST_WIND_ROWS else None
        self.origin_ = replace(self.origin_, lacking_months=year.lacking_months)
        self.records_ = replace(self.records_, wind=wind, site=None, site_mean=None)
        if len(self.inputs_) == 1:
            return
        some = np.random.default_rng(0).permutation(len(year.speed))[:_SITE_ROWS]
        with catch_warnings(action="ignore", category=AnnpcWarning):  # gaps have been reported by the fit
            speed, inputs = self._prepare(year.rows.iloc[some])
        reference = self._at_reference(inputs[:, 0])
        at_own_density = np.where(self.feature_names_in_ == "air_density", inputs, reference)
        power = self._limited(speed, inputs)
        site, mean = (
            SiteEffect.of(speed, power - self._limited(speed, plain), year.weight[some])
            for plain in (at_own_density, reference)
        )
        self.records_ = replace(self.records_, site=site, site_mean=mean)

    def own_speed(self, free_speed: FloatArray) -> FloatArray:
        """Return what the model's anemometer reads in this free wind. Most models know of no difference."""
        return free_speed

    def free_speed(self, own_speed: FloatArray) -> FloatArray:
        return own_speed

    def bin_coverage(self) -> BinCoverage | None:
        return self.records_.coverage

    def _limited(self, speed: FloatArray, inputs: FloatArray) -> FloatArray:
        return self.envelope_.apply(speed, in_chunks(self._predict, inputs))

    def record_held_out(self, X: pd.DataFrame, y: Any) -> None:
        """Take the daily errors from rows that training never saw, unless it held out its own."""
        if not self.cross_fitted and "time" in X:
            rated = self.turbine_.rated_power
            days = HeldOutDays.of(seconds(X), self.predict(X) / rated, numbers(y, "power") / rated)
            self.records_ = replace(self.records_, days=days)

    def predict(self, X: Any) -> FloatArray:
        """Return the power to expect in each row. An input that is missing takes its reference.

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
        return self._limited(*self._prepare(X)) * self.turbine_.rated_power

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
        self.check_fitted()
        references = {known.name: known.reference for known in self.row_inputs[1:]}
        for name in conditions.keys() - set(self.feature_names_in_[1:]):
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
        values = input_matrix(as_frame(X), self.row_inputs)
        low, high = np.array([(known.low, known.high) for known in self.row_inputs]).T
        return np.any((values < low) | (values > high), axis=1)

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
        content = self.checkpoint().to_bytes()
        Destination.file(path, is_checkpoint=True).write_one(content)

    def checkpoint(self) -> Checkpoint:
        self.check_fitted()
        options = {key: value for key, value in self.get_params(deep=False).items() if key not in _OF_THE_MACHINE}
        learnt = self.turbine_, self.inputs_, self.envelope_, self.origin_, self.records_, self.weights_
        return Checkpoint(self.name, options, *learnt)

    def restore(self, stored: Checkpoint) -> Self:
        self.turbine_, self.inputs_, self.envelope_ = stored.turbine, stored.inputs, stored.envelope
        self.origin_, self.records_, self.weights_ = stored.origin, stored.records, stored.weights
        return self

    @property
    def power_unit(self) -> str:
        return self.origin_.power_unit

    @property
    def row_inputs(self) -> list[Input]:
        """The inputs that are measured in the row itself: wind speed first, and none of the weather around it."""
        return [known for known in self.inputs_ if known.name not in WEATHER]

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
        """Hold each option to its annotation in the constructor."""
        hints = get_type_hints(type(self).__init__, include_extras=True)
        for option, value in self.get_params(deep=False).items():
            if option == "turbine":
                given_ratings(value)
                continue
            plain = value.tolist() if isinstance(value, np.generic | np.ndarray | pd.Index) else value
            try:
                TypeAdapter(hints[option], config=ConfigDict(strict=True)).validate_python(plain)
            except ValidationError as error:
                raise AnnpcError(f"{self.name}: {option}: {error.errors()[0]['msg']}, not {value!r}.") from None

    def _names(self, frame: pd.DataFrame, rows: BoolArray) -> list[str]:
        def informative(name: str, share: float) -> bool:
            values = training_values(frame, name)[rows] if name in frame else np.empty(0)
            values = values[np.isfinite(values)]
            return len(values) > share * rows.sum() and (share == 0 or bool(np.ptp(values)))

        chosen = [name for name in self.usual_inputs if informative(name, 0.1)] if self.inputs is None else self.inputs
        names = list(dict.fromkeys(["wind_speed", *self.needed_inputs, *map(str, chosen)]))
        for name in names[1:]:
            if self.allowed_inputs is not None and name not in (*self.allowed_inputs, *self.needed_inputs):
                allowed = quoted(["wind_speed", *self.needed_inputs, *self.allowed_inputs])
                raise AnnpcError(f"{self.name} cannot use {quoted([name])}. Its inputs are {allowed}.")
            if name == "power":
                raise AnnpcError("power is what the model predicts. Take it out of the inputs.")
            if not informative(name, 0):
                raise AnnpcError(f"{self.name} needs {name}, which the data lacks. Add it, or choose otherwise.")
        return names

    def _sample(self, frame: pd.DataFrame, power: FloatArray, weight: FloatArray, rows: BoolArray) -> Sample:
        inputs = np.empty((rows.sum(), len(self.inputs_)), order="F")
        for i, known in enumerate(self.inputs_):
            inputs[:, i] = training_values(frame, known.name)[rows] if known.name in frame else np.nan
        return Sample(
            complete(inputs, self.inputs_),
            power[rows] / self.turbine_.rated_power,
            weight[rows] / weight[rows].mean(),
            seconds(frame)[rows],
            {name: numbers(frame[name], name)[rows] for name in self.helpers if name in frame},
        )

    def _prepare(self, X: Any) -> tuple[FloatArray, FloatArray]:
        """Return the wind speed as given, and the inputs as `_predict` takes them."""
        self.check_fitted()
        inputs = input_matrix(as_frame(X), self.inputs_)
        speed = inputs[:, 0].copy()
        complete(inputs, self.inputs_)
        np.minimum(inputs[:, 0], self.envelope_.last, out=inputs[:, 0])
        return speed, inputs

    def _at_reference(self, speed: FloatArray) -> FloatArray:
        inputs = np.tile([known.reference for known in self.inputs_], (len(speed), 1))
        inputs[:, 0] = speed
        return inputs

    def _raw_curve(self, speed: FloatArray) -> FloatArray:
        return self._predict(self._at_reference(speed))

    def _seed(self) -> int:
        seed = None if self.random_state is None else int(self.random_state) % 2**64
        return int(np.random.default_rng(seed).integers(2**31))


def _origin_of(frame: pd.DataFrame, rows: BoolArray) -> Origin:
    read = Provenance.of(frame)
    density = training_values(frame, "air_density")[rows] if "air_density" in frame else np.empty(0)
    mean_density = float(np.nanmean(density)) if np.isfinite(density).any() else None
    return Origin(read.source, read.power_unit, air_density=mean_density, reading=read.reading or ReadOptions())
