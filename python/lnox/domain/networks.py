"""The networks that observe lightning, and the share of flashes that each detects. docs/strikes.md has the sources."""

from typing import Literal, NamedTuple

GROUND: Literal["ground flashes"] = "ground flashes"
ALL: Literal["all flashes"] = "all flashes"


class Network(NamedTuple):
    """Every efficiency is a share of flashes, so it applies once strokes have been grouped."""

    name: str
    title: str
    sees: Literal["ground flashes", "all flashes"]  # What the efficiency is a share of.
    efficiency: float
    low: float
    high: float
    source: str
    intracloud: float | None = None  # The share of intracloud flashes, where they are counted apart.
    offshore: float | None = None  # The efficiency over open sea, if that differs.

    @property
    def is_known(self) -> bool:
        return not self.name.startswith("unknown")


_NETWORKS = (
    # Low and high are Zhu et al.'s (2016) for all strokes and for first strokes. Murphy and Nag (2015) find 50 to 60%
    # of intracloud flashes.
    Network("nldn", "NLDN or a like network", GROUND, 0.94, 0.92, 0.98, "Mallick et al. 2014", intracloud=0.55),
    # Zhang et al. leave ground flashes as they are, within 5%. All of these figures are for the contiguous US.
    Network("entln", "Earth Networks", GROUND, 1.0, 0.95, 1.0, "Zhang et al. 2020, for the US", intracloud=0.88),
    Network("entln-untyped", "Earth Networks", ALL, 0.80, 0.62, 0.88, "Rudlosky 2015, for the US"),
    # Each of GLD360's two figures bounds the other, and its share of all flashes serves for intracloud ones.
    Network("gld360", "GLD360", GROUND, 0.67, 0.67, 0.74, "Mallick et al. 2014", intracloud=0.74),
    Network("gld360-untyped", "GLD360", ALL, 0.74, 0.67, 0.74, "AMS 2019, paper 356152"),
    # A tenth lies between Thompson's 6.2% for South America and 13.2% for North America. The sea's is Rudlosky and
    # Shea's (2013). The range runs from the Congo basin (Kasereka et al. 2018) to Thompson's Pacific.
    Network("wwlln", "WWLLN", ALL, 0.10, 0.059, 0.189, "Thompson et al. 2014", offshore=0.173),
    # The range runs from anomalously charged storms in Argentina to ground flashes in Florida (Mark et al. 2025).
    Network("glm", "GLM", ALL, 0.77, 0.51, 0.81, "AMS 2019, paper 356152"),
    # This is the instrument on the space station. The low figure is Erdmann et al.'s (2020), and the high one GLM's.
    Network("lis", "LIS", ALL, 0.71, 0.57, 0.77, "Poelman and Schulz 2020"),
    # The range runs from day to night.
    Network("mtg", "MTG's imager", ALL, 0.87, 0.70, 0.95, "EGUsphere preprint 2026-3177"),
    # No source can speak for these two. They take NLDN's figure and GLM's, with the range of their kind.
    Network("unknown", "an unknown network", GROUND, 0.94, 0.67, 1.0, "assumed, as for NLDN", intracloud=0.55),
    Network("unknown-satellite", "an unknown satellite", ALL, 0.77, 0.51, 0.95, "assumed, as for GLM"),
)
NETWORKS = {network.name: network for network in _NETWORKS}
SATELLITES = ("glm", "lis", "mtg")
# The values of --network.
NETWORK_NAMES = [name for name, network in NETWORKS.items() if network.is_known and "-" not in name]


def network_name(name: str, *, is_typed: bool) -> str:
    """Return the row for a network's table. Without types, its intracloud flashes are mixed with the others."""
    return untyped if not is_typed and (untyped := f"{name}-untyped") in NETWORKS else name
