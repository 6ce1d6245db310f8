"""Writes a power and thrust curve as a turbine definition for the wake model FLORIS 4."""

import yaml

from annpc.export.curve import ExportCurve

# SCADA data gives none of these. They are the values of FLORIS's own NREL 5 MW turbine.
_TIP_SPEED_RATIO = 8.0
_TILT_AND_COSINE_LOSSES = {"ref_tilt": 5.0, "cosine_loss_exponent_yaw": 1.88, "cosine_loss_exponent_tilt": 1.88}


def turbine_yaml(curve: ExportCurve) -> str:
    turbine = {
        "turbine_type": curve.name,
        "hub_height": curve.require_dimension("hub_height"),
        "rotor_diameter": curve.require_dimension("rotor_diameter"),
        "TSR": _TIP_SPEED_RATIO,
        "operation_model": "cosine-loss",
        "power_thrust_table": {
            "ref_air_density": curve.density,
            **_TILT_AND_COSINE_LOSSES,
            "wind_speed": curve.speed.tolist(),
            "power": curve.power.tolist(),  # kW
            "thrust_coefficient": curve.require_thrust().tolist(),
        },
    }
    comment = f"# {curve.description}\n# TSR, ref_tilt and the cosine-loss exponents are usual values, not measured.\n"
    return comment + yaml.safe_dump(turbine, sort_keys=False, default_flow_style=None)
