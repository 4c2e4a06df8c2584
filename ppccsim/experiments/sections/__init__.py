"""The kinds of section that a config may have. Each makes one table or study."""
