from lnox.kernels.pressure_profile import distribute
