"""The compiled code that draws ordered samples and computes their statistic."""
