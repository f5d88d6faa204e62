"""One module for each call of the command, each with a function `command`."""
