"""The neighbourhood algorithm."""
