"""Settings from options, the environment and a config file, and where each came from."""
