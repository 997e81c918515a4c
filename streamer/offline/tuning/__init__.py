"""Searching for a model's best settings. Only this package imports optuna."""
