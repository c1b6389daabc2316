"""Results as tables, pictures, reports and files for other tools."""
