"""Writes a power and thrust curve as a WAsP wind turbine generator (.wtg) file, which PyWake also reads."""

from xml.etree.ElementTree import Element, SubElement, indent, tostring

from annpc.export.curve import ExportCurve


def wtg_xml(curve: ExportCurve) -> str:
    diameter = curve.require_dimension("rotor_diameter")
    hub_height = curve.require_dimension("hub_height")
    root = Element("WindTurbineGenerator", FormatVersion="1.01", Description=curve.name, RotorDiameter=f"{diameter:g}")
    SubElement(root, "Comments").text = curve.description
    heights = SubElement(root, "SuggestedHeights")
    SubElement(heights, "Height").text = f"{hub_height:g}"
    root.append(_performance_table(curve))
    indent(root)
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + tostring(root, encoding="unicode") + "\n"


def _performance_table(curve: ExportCurve) -> Element:
    """Return the operating range and the points within it, with the power in watts.

    Readers set the power to zero outside that range. A curve of 10-minute means has power below the nominal cut-in,
    so the range starts at the last point before the first that has power.
    """
    first_with_power = int((curve.power > 0).argmax())
    first_point = max(first_with_power - 1, 0)
    cut_in = curve.speed[first_point]
    _, _, cut_out = curve.turbine.speeds

    table = Element("PerformanceTable", AirDensity=f"{curve.density:.4f}", StationaryThrustCoEfficient="0.0")
    SubElement(
        table,
        "StartStopStrategy",
        LowSpeedCutOut=f"{cut_in:g}",
        LowSpeedCutIn=f"{cut_in:g}",
        HighSpeedCutIn=f"{cut_out:g}",
        HighSpeedCutOut=f"{cut_out:g}",
    )
    points = SubElement(table, "DataTable")
    for speed, watts, thrust in zip(curve.speed, curve.power_watts, curve.require_thrust(), strict=True):
        if cut_in <= speed <= cut_out:
            SubElement(
                points,
                "DataPoint",
                WindSpeed=f"{speed:g}",
                PowerOutput=f"{watts:.1f}",
                ThrustCoEfficient=f"{thrust:g}",
            )
    return table
