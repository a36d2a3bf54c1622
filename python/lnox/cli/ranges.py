"""The lines that show a total's range."""

from lnox.cli.display import amount
from lnox.domain.ranges import Range


def range_lines(spread: Range | None, total_mol: float, unit: str, per_mol: float) -> dict[str, str]:
    if not spread:
        return {}
    if not spread.factors:
        return {"range": "none: the total is taken as given"}
    low, high = (_rough(moles * per_mol) for moles in (spread.low_mol, spread.high_mol))
    text = f"{low} to {high} {unit}"
    if not spread.low_mol <= total_mol <= spread.high_mol:
        text += f", so the total is probably too {'low' if total_mol < spread.low_mol else 'high'}"
    if spread.missing_share:
        text += f", without the {_rough(100 * spread.missing_share)}% of the cells and hours that are missing"
    parts = (f"{name} x{_rough(low)} to {_rough(high)}" for name, (low, high) in spread.factors.items())
    return {f"{spread.level:.0%} range": text, "range from": "; ".join(parts)}


def _rough(value: float) -> str:
    """No spread is known to more than two figures."""
    return amount(float(f"{value:.2g}"))
