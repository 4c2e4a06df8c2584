"""Finding the table and its header among a file's rows, and giving each value its own row."""
