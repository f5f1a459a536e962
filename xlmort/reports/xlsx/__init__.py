"""Working on a workbook as a zip of parts, so that whatever is not ours stays byte for byte."""
