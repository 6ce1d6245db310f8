"""The parts of the uncertainty of a farm's long-term energy. Each is a standard deviation in percent of the P50.

They are taken to be independent, and add in quadrature.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

MONTHS_PER_YEAR = 12
UNCERTAINTY_COLUMNS = ["part", "long_term_percent", "one_year_percent", "basis"]


@dataclass(frozen=True)
class UncertaintyAssumptions:
    """What a short record cannot show, in percent of the energy. None of these is taken from a standard."""

    #: How far a farm's year strays from its curve, as the outside wind follows the site's better or worse. One year
    #: of La Haute Borne missed the other by 4 to 5%, which is the difference of two such errors.
    year_against_curve: float = 3.5
    #: The error of a curve that has seen no season but one. It shrinks with the share of the year that it has seen.
    unseen_seasons: float = 10
    #: How far a reanalysis drifts over the decades, as its observations change.
    drift_of_wind: float = 2
    #: How much the energy varies from year to year, and the years of record that this counts for beside the real ones.
    variability: float = 7
    variability_prior_years: int = 4
    #: How much one year's losses vary at least. Most years lack the one long outage that some year will have.
    yearly_losses: float = 1.5
    #: The error of the turbines' own readings of power, and of a grid's meter.
    turbines_readings: float = 1.5
    meter: float = 0.5


ASSUMED = UncertaintyAssumptions()


def uncertainty_parts(
    monthly_errors: pd.Series, monthly_losses: pd.Series, windiness: pd.Series, months_seen: int, has_meter: bool
) -> pd.DataFrame:
    """Return a row for each part.

    `monthly_errors` and `monthly_losses` are those of the farm's record, in percent of a mean month's energy.
    `windiness` has each year of the wind's record [%], and `months_seen` counts the months of the year that have rows.
    """
    years_of_rows = len(monthly_errors) / MONTHS_PER_YEAR
    record = f"{len(monthly_errors)} months of the farm's power"

    scatter = _scatter_of_a_year(monthly_errors)
    curve_in_a_year = np.hypot(scatter, ASSUMED.year_against_curve)
    curve = np.hypot(scatter / np.sqrt(years_of_rows), _over_years(ASSUMED.year_against_curve, years_of_rows))
    seasons = ASSUMED.unseen_seasons * (1 - months_seen / MONTHS_PER_YEAR)
    losses_in_a_year = max(_scatter_of_a_year(monthly_losses), ASSUMED.yearly_losses)
    losses = losses_in_a_year / np.sqrt(years_of_rows)
    variability = _variability(windiness)
    mean_wind = variability / np.sqrt(len(windiness))
    readings = ASSUMED.meter if has_meter else ASSUMED.turbines_readings

    rows = [
        ("the curve", curve, np.hypot(curve, curve_in_a_year), record),
        ("seasons that the curve has not seen", seasons, seasons, f"{months_seen} of the 12 months have rows"),
        ("the losses", losses, np.hypot(losses, losses_in_a_year), record),
        ("the readings of power", readings, readings, "assumed for a meter" if has_meter else "assumed"),
        ("the mean of the wind's record", mean_wind, mean_wind, f"{len(windiness)} years of wind"),
        ("drift in the wind's record", ASSUMED.drift_of_wind, ASSUMED.drift_of_wind, "assumed"),
        ("the wind from year to year", 0.0, variability, f"{len(windiness)} years of wind"),
    ]
    return pd.DataFrame(rows, columns=UNCERTAINTY_COLUMNS)


def total(parts: pd.Series) -> float:
    return float(np.sqrt((parts**2).sum()))


def _over_years(deviation: float, years: float) -> float:
    """An error that holds for a whole year shrinks only with more years than one."""
    return float(deviation / np.sqrt(max(years, 1)))


def _scatter_of_a_year(monthly: pd.Series) -> float:
    return float(np.nan_to_num(monthly.std()) / np.sqrt(MONTHS_PER_YEAR))


def _variability(windiness: pd.Series) -> float:
    """A few years may happen to be alike, so their variance is pooled with the usual one."""
    degrees = [len(windiness) - 1, ASSUMED.variability_prior_years]
    return float(np.sqrt(np.average([windiness.var(), ASSUMED.variability**2], weights=degrees)))
