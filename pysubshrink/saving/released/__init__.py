"""All that is old: what release 0.1.0 stored, and how it becomes today's formats."""
