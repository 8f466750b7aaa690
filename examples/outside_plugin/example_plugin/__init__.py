"""An optimizer and a misfit term, added to invertcore from outside."""
