"""The public contract for plugins."""
