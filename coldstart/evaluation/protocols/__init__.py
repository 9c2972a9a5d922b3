"""Evaluation protocols: splits, simulated users, and metrics for one seed."""
