"""The command line: the `ppccsim` program, its commands, and what they share."""
