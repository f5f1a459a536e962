"""The validation pack: each published or independent reference figure beside ours, computed on the spot.

`pack.run_pack` runs the comparisons, and `workbook.write_pack` reports them. `pack.AREAS` lists the areas:
each is a module of comparisons, and becomes a sheet.
"""
