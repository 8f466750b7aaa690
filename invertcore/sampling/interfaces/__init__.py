"""Sampling with the number of interfaces free."""
