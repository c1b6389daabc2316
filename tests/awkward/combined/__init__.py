"""Maps with several kinds of change at once, against a plain implementation of growth when rare."""
