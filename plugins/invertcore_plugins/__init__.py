"""The built-in plugins, each registered by entry point. Private."""
