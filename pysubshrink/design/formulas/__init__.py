"""Formula text: its terms, its expressions and the functions that they may call."""
