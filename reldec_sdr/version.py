"""The package version, in a file that the build can read without importing anything."""

__version__ = "0.2.0"
