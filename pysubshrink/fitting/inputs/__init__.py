"""The user's arguments, checked once."""
