"""Running a method on a problem, and judging its answer."""
