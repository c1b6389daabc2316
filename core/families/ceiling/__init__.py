"""Linear growth and migration under a ceiling."""
