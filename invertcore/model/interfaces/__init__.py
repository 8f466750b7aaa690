"""Models with any number of interfaces, and their prior."""
