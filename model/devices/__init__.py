"""One file for each device: its data, its equation and what it reports."""
