"""Models of deaths by age."""
