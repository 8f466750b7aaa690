"""Many runs: the synthetic suite, comparisons and surveys. Private."""
