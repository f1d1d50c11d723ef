"""All the compiled code. Nothing here is public."""
