"""Methods that search for the model of lowest cost."""
