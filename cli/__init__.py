"""The command line, with a command for each study."""
