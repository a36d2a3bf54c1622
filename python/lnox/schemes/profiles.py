"""Every vertical profile, by name."""

from lnox.schemes.pressure_profiles import PRESSURE_PROFILES

PROFILES = {profile.name: profile for profile in PRESSURE_PROFILES}
