"""Energy and its value in words."""

from annpc.analysis.owners_report import Price


def describe_cost(mwh: float, price: Price | None) -> str:
    energy = f"{mwh:z,.1f} MWh"
    return f"{energy}, worth {format_value(mwh, price)}" if price else energy


def format_value(mwh: float, price: Price) -> str:
    """Return what this energy is worth, with the currency if the price has one."""
    return f"{mwh * price.per_mwh:z,.0f} {price.currency}".strip()
