"""From variables to the columns of a design, with warnings of those that mislead."""
