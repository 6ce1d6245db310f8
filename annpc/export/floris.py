"""A FLORIS 4 turbine."""

import yaml

from annpc.export.curve import Curve

# SCADA data gives none of these. They are the values of FLORIS's own NREL 5 MW turbine.
_TIP_SPEED_RATIO = 8.0
_USUAL = {"ref_tilt": 5.0, "cosine_loss_exponent_yaw": 1.88, "cosine_loss_exponent_tilt": 1.88}


def floris(curve: Curve) -> str:
    turbine = {
        "turbine_type": curve.name,
        "hub_height": curve.size("hub_height"),
        "rotor_diameter": curve.size("rotor_diameter"),
        "TSR": _TIP_SPEED_RATIO,
        "operation_model": "cosine-loss",
        "power_thrust_table": {
            "ref_air_density": curve.density,
            **_USUAL,
            "wind_speed": curve.speed.tolist(),
            "power": curve.power.tolist(),
            "thrust_coefficient": curve.thrust.tolist(),
        },
    }
    comment = f"# {curve.description}\n# TSR, ref_tilt and the cosine-loss exponents are usual values, not measured.\n"
    return comment + yaml.safe_dump(turbine, sort_keys=False, default_flow_style=None)
