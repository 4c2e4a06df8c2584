"""The commands of the `ppccsim` program."""
