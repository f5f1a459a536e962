"""The example workbooks and the generated reference pages. `python -m workbooks` makes them all again."""
