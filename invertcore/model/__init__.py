"""Layered models, rock relations, the reference mantle and parameterisations. Private."""
