"""Every vertical profile, by name."""

from lnox.schemes.height_profiles import HEIGHT_PROFILES
from lnox.schemes.pressure_profiles import PRESSURE_PROFILES

PROFILES = {profile.name: profile for profile in (*PRESSURE_PROFILES, *HEIGHT_PROFILES)}
