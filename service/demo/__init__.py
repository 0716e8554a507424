"""A simulated plant, to try the service on."""
