"""Small tools that every layer uses. Importing this folder loads none of them."""
