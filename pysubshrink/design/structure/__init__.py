"""What the user says of the columns: `keep`, `groups` and the constraints."""
