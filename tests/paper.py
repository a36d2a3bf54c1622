"""The papers' equations in plain double-precision NumPy: the oracle of the tests and a benchmark baseline."""

import numpy as np
from scipy.special import erf

SCALES = {"cmaq": (0.95, 0.12), "cmaq52": (1.0, 0.2), "cmaq-exact": (0.95, 0.12)}


def weights_between(edge_pa, profile="cmaq"):
    """Kang et al. 2019, eqs. 4 to 8, normalised. Edges run along the first axis."""
    total = 0
    for scale, mean_hpa, width_hpa in zip(SCALES[profile], (350, 600), (200, 50), strict=True):
        x = (edge_pa / 100 - mean_hpa) / (np.sqrt(2) * width_hpa)
        error_function = erf(x) if profile == "cmaq-exact" else np.sign(x) * np.sqrt(-np.expm1(-4 * x**2 / np.pi))
        total = total + scale * (1 + error_function) / 2
    weights = total[:-1] - total[1:]
    return weights / weights.sum(axis=0)


def sigma_edges(surface_pa, sigma, top_pa):
    return np.multiply.outer(np.asarray(sigma, float), np.asarray(surface_pa, float) - top_pa) + top_pa


def sigma_weights(surface_pa, sigma, top_pa, profile="cmaq"):
    return weights_between(sigma_edges(surface_pa, sigma, top_pa), profile)
