"""Files to and from records. Private."""
