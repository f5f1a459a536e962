"""What the readers share: finding a table among cells, and reading its headings, numbers, dates and codes."""
