"""Our own OPC UA servers: one for advisories, and a plain one for simulated tags."""
