"""The Unix socket through which commands and the status page talk to the running node."""
