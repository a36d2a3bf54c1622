"""The three independent choices: flash scheme, yield and vertical profile.

To add a scheme, write one file beside the others and list it here.
"""

from lnox.schemes import hnldn, mnldn, pnldn, simple
from lnox.schemes.base import Scheme

SCHEMES: dict[str, Scheme] = {module.SCHEME.name: module.SCHEME for module in (hnldn, pnldn, mnldn, simple)}
