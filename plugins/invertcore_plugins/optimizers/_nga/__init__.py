"""The niching genetic algorithm."""
