"""What release 0.1.0 wrote and offered. Every later release must still open and offer it."""
