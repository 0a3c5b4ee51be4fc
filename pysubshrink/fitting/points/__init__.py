"""A card of whole points: its variables, their ranges, the rounding, and the search over them."""
