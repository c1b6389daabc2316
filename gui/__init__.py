"""The window, which edits a project and shows what workers compute."""
