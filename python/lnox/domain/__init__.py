"""Grids, layers, times and fields: what every format is turned into."""
