"""A WAsP wind turbine generator (.wtg) file."""

from xml.etree.ElementTree import Element, SubElement, indent, tostring

from annpc.export.curve import Curve


def wtg(curve: Curve) -> str:
    diameter, height = curve.size("rotor_diameter"), curve.size("hub_height")
    root = Element("WindTurbineGenerator", FormatVersion="1.01", Description=curve.name, RotorDiameter=f"{diameter:g}")
    SubElement(root, "Comments").text = curve.description
    SubElement(SubElement(root, "SuggestedHeights"), "Height").text = f"{height:g}"
    table = SubElement(root, "PerformanceTable", AirDensity=f"{curve.density:.4f}", StationaryThrustCoEfficient="0.0")
    # The 10-minute curve starts below the nominal cut-in, and readers set power to zero below this speed.
    start = max(int((curve.power > 0).argmax()) - 1, 0)
    low, high = f"{curve.speed[start]:g}", f"{curve.turbine.speeds[2]:g}"
    SubElement(
        table,
        "StartStopStrategy",
        LowSpeedCutOut=low,
        LowSpeedCutIn=low,
        HighSpeedCutIn=high,
        HighSpeedCutOut=high,
    )
    points = SubElement(table, "DataTable")
    for speed, power, thrust in list(zip(curve.speed, curve.power, curve.thrust, strict=True))[start:-2]:
        values = {
            "WindSpeed": f"{speed:g}",
            "PowerOutput": f"{1000 * power:.1f}",
            "ThrustCoEfficient": f"{thrust:g}",
        }
        SubElement(points, "DataPoint", values)
    indent(root)
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + tostring(root, encoding="unicode") + "\n"
