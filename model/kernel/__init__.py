"""The compiled time loop, over flat arrays."""
