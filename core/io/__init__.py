"""Project files, importing and exporting."""
