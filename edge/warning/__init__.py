"""The detector and the action policy: Blocks and commands in, messages out. No I/O and no clock."""
