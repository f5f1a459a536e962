"""Build, install, check and remove the Excel add-in."""
