"""The middle of the window: up to four views, side by side."""
