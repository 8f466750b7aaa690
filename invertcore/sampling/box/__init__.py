"""Sampling a box whose number of layers is fixed."""
