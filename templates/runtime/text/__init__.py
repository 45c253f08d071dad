"""Text: errors with a place, files, numbers, JSON and s-expressions."""
