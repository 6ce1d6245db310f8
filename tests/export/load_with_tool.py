"""Print the power [kW] that another tool reads from an exported file. Runs in the tools' own environment."""

import json
import sys

import numpy as np


def watts_from_floris(path, speeds):
    import yaml
    from floris import FlorisModel, TimeSeries

    model = FlorisModel("defaults")
    with open(path) as file:  # noqa: PTH123
        turbine = yaml.safe_load(file)
    wind = TimeSeries(wind_directions=270.0, wind_speeds=speeds, turbulence_intensities=0.06)
    model.set(turbine_type=[turbine], wind_data=wind, wind_shear=0.0, reference_wind_height=turbine["hub_height"])
    model.run()
    return model.get_turbine_powers()[:, 0]


def watts_from_pywake(path, speeds):
    from py_wake.wind_turbines import WindTurbines

    return WindTurbines.from_WAsP_wtg(path).power(speeds)


def watts_from_windio(path, speeds):
    import windIO

    windIO.validate(path, "plant/turbine")
    curve = windIO.load_yaml(path)["performance"]["power_curve"]
    return np.interp(speeds, curve["power_wind_speeds"], curve["power_values"])


LOADERS = {"floris": watts_from_floris, "wtg": watts_from_pywake, "windio": watts_from_windio}

if __name__ == "__main__":
    format_name, path, speeds_json = sys.argv[1:]
    speeds = np.array(json.loads(speeds_json))
    watts = LOADERS[format_name](path, speeds)
    print(json.dumps((np.ravel(watts) / 1000).tolist()))
