"""Models of individual lives."""
