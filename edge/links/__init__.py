"""Ways out of the node, each behind a bounded queue."""
