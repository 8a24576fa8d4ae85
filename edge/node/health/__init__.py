"""Whether the node can be trusted, and why not."""
