"""What a run found, as plain data: nothing here runs a kernel or needs a plugin."""
