"""The running process: configuration, loop, health, store and recorder."""
