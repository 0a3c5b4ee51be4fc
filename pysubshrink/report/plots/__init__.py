"""Pictures of fits and paths. Each function draws on the axes given, or on new ones."""
