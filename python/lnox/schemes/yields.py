"""Published yields."""

from lnox.schemes.base import Yield

YIELDS = {
    preset.name: preset
    for preset in (
        Yield("cmaq", 350, 350, "Kang et al. 2019"),
        Yield("cmaq50", 500, 500, "CMAQ 5.0"),
    )
}
