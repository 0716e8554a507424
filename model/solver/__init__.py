"""From a network and a scenario to the kernel's arrays, and back to results."""
