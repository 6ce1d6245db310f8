"""What the headers of weather models' files mean: those of ERA5, MERRA-2, NASA POWER and Open-Meteo, and their like."""

import re
from dataclasses import dataclass
from typing import Self

EASTWARD = "eastward"
NORTHWARD = "northward"
SPEED = "wind_speed"
DIRECTION = "wind_direction"
TEMPERATURE = "temperature"
PRESSURE = "pressure"
#: Weather that is not used, but that could be taken for a signal that is.
OTHER = "other"

#: Metres. A larger number is a level of pressure [hPa], as in u850. A smaller one is no height of a wind: Ws1 and Ws2
#: may be forecasts for one and two hours ahead.
WIND_HEIGHTS = (10, 300)

_UNITS = {"m/s": "mps|ms|m s 1|m s", "km/h": "km h|kmh|kph", "kn": "kn|kt|knots", "mph": "mph|mp h"}
#: Each quantity's words, once the height and the unit are taken out of a header.
_WORDS = {
    OTHER: r".*\b(gusts?|dew|dewpoint|skin|soil|apparent|sea level|msl|slp|friction|fg|d2m)\b.*|d",
    EASTWARD: r"(wind )?u( component)?( of)?( wind)?|eastward wind|ugrd",
    NORTHWARD: r"(wind )?v( component)?( of)?( wind)?|northward wind|vgrd",
    SPEED: r"wind ?speed|ws|hws|wspd|si",
    DIRECTION: r"wind ?direction|wd|hwd|wdir",
    TEMPERATURE: r"t|temp|(air )?temperature",
    PRESSURE: r"sp|ps|pres|press|surf pres|(surface )?pressure",
}
_FILLER = r"\b(m|mean|at|deg|n|true|c|k|pa|hpa|kpa)\b"


@dataclass(frozen=True)
class WeatherHeader:
    quantity: str
    #: Metres, where the header has a number.
    height: int | None
    #: Of a speed, where the header states it.
    unit: str | None

    @classmethod
    def parse(cls, header: str) -> Self | None:
        """Return None if the header is none of a weather model's."""
        text = " ".join(re.findall(r"[a-z]+|\d+", header.lower()))
        unit = None
        for name, spellings in _UNITS.items():
            text, found = re.subn(rf" ({spellings})$", "", text)
            unit = name if found else unit
        numbers = re.findall(r"\d+", text)
        words = " ".join(re.sub(rf"\d+|{_FILLER}", " ", text).split())
        quantity = next((quantity for quantity, pattern in _WORDS.items() if re.fullmatch(pattern, words)), None)
        if quantity is None or len(numbers) > 1:
            return None
        return cls(quantity, int(numbers[0]) if numbers else None, unit)

    @property
    def is_wind_at_a_height(self) -> bool:
        lowest, highest = WIND_HEIGHTS
        return self.quantity in (EASTWARD, NORTHWARD, SPEED, DIRECTION) and lowest <= (self.height or 0) <= highest
