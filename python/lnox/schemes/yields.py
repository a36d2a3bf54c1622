"""Published yields."""

from lnox.kernels.column import preset_yield
from lnox.schemes.base import Yield

YIELDS = {
    preset.name: preset
    for preset in (
        Yield("cmaq", *preset_yield(1), "Kang et al. 2019"),
        Yield("cmaq50", *preset_yield(2), "CMAQ 5.0"),
    )
}
