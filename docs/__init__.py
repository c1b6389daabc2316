"""The manual. It is installed with Skerry, because F1 shows these same pages."""
