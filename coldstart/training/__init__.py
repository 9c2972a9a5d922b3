"""Fitting the built-in model to a log: exposure, rating factors, neighbours and tuning."""
