"""The commands of the `ppccsim` program, each in a file of its own name."""
