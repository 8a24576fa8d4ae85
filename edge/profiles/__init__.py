"""The packaged profiles, and the loading of a user's own."""
