"""The formula tour: each function's example as a workbook, and the stored results that it should give."""
