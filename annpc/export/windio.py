"""A windIO plant turbine."""

import yaml

from annpc.export.curve import Curve


def windio(curve: Curve) -> str:
    """The ratings are left out: beside a power curve, they would fail the schema."""
    turbine = {
        "name": curve.name,
        "hub_height": curve.size("hub_height"),
        "rotor_diameter": curve.size("rotor_diameter"),
        "performance": {
            "power_curve": {
                "power_values": (1000 * curve.power).round(1).tolist(),
                "power_wind_speeds": curve.speed.tolist(),
            },
            "Ct_curve": {"Ct_values": curve.thrust.tolist(), "Ct_wind_speeds": curve.speed.tolist()},
        },
    }
    return f"# {curve.description}\n" + yaml.safe_dump(turbine, sort_keys=False, default_flow_style=None)
