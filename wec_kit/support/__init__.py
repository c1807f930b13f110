"""Errors, files and parallel work: what every layer uses."""
