"""Projects of every family with several kinds of change at once, against a plain implementation."""
