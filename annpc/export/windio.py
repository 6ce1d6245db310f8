"""Writes a power and thrust curve as a turbine in windIO's plant schema, with the power in watts."""

import yaml

from annpc.export.curve import ExportCurve


def turbine_yaml(curve: ExportCurve) -> str:
    """Return the file's text. It has no ratings, because the schema does not allow them with a power curve."""
    turbine = {
        "name": curve.name,
        "hub_height": curve.require_dimension("hub_height"),
        "rotor_diameter": curve.require_dimension("rotor_diameter"),
        "performance": {
            "power_curve": {
                "power_values": curve.power_watts.round(1).tolist(),
                "power_wind_speeds": curve.speed.tolist(),
            },
            "Ct_curve": {"Ct_values": curve.require_thrust().tolist(), "Ct_wind_speeds": curve.speed.tolist()},
        },
    }
    return f"# {curve.description}\n" + yaml.safe_dump(turbine, sort_keys=False, default_flow_style=None)
