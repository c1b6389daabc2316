"""Functions from a project to a changed project."""
