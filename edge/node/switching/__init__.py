"""Joins the policy to real relays, buttons and the latch file."""
