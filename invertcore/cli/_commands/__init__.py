"""One thin module a command; each defines ``command`` and the help ``PANEL`` it stands in."""
