"""Prices and cables."""
