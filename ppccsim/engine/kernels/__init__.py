"""The compiled code that draws ordered samples and computes their distance from the hypothesis."""
