"""Observations: small immutable records in one set of units. Private."""
