"""The running service: what it keeps, what it does by itself, and what it can be asked."""
