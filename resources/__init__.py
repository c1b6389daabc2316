"""The examples and icons that ship with the program."""
