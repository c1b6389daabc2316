"""Building a project from an import's plan."""
