"""The release. A test keeps it equal to that in meson.build."""

__version__ = "0.1.0"
