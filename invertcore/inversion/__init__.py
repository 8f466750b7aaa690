"""Misfit terms, the problem, the metered objective, runs and results. Private."""
