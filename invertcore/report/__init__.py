"""Figures and HTML reports. Private."""
