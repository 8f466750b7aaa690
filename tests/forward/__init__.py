"""A regular package, or benchmarks/forward.py would hide it from the benchmarks that import it."""
