"""The back end: a checked model to the text of a checker."""
