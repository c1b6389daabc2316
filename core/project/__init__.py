"""The immutable project, with its values held in columns."""
