"""What a main is made of: nodes, pipes, and how they join."""
