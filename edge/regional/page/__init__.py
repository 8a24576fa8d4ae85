"""The regional node's web page, which runs in a process of its own."""
