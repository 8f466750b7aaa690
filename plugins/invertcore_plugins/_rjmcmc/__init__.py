"""Reversible-jump sampling, with the number of layers free."""
