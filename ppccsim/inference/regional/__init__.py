"""The regional test, which combines the p-values of several sites."""
