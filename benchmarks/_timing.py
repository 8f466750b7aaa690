"""Timing and tables for the benchmarks."""

import math
import time


def best_times(jobs, rounds=5, clock=time.process_time):
    """The least time in s of each function in the dict `jobs`, after one call to warm it up.

    The jobs take turns, so a slow spell of the machine falls on all of them.
    """
    for job in jobs.values():
        job()
    best = dict.fromkeys(jobs, math.inf)
    for _ in range(rounds):
        for name, job in jobs.items():
            started = clock()
            job()
            best[name] = min(best[name], clock() - started)
    return best


def print_table(header, rows):
    """Print a Markdown table, its first column to the left and the others to the right."""
    for row in (header, ["---"] + ["---:"] * (len(header) - 1), *rows):
        print("|", " | ".join(map(str, row)), "|")
    print()
