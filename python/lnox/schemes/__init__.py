"""The three independent choices: flash scheme, yield and vertical profile.

To add a scheme, write one file beside the others and list it here.
"""

from lnox.schemes import allen, hnldn, mnldn, pnldn, price, simple

SCHEMES = {
    scheme.name: scheme
    for scheme in (
        hnldn.SCHEME,
        pnldn.SCHEME,
        mnldn.SCHEME,
        simple.SCHEME,
        price.SCHEME,
        allen.MASS_FLUX,
        allen.PRECIPITATION,
    )
}
