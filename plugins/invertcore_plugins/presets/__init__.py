"""The built-in grounds, with their boxes and priors."""
