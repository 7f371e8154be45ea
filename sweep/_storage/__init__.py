"""The result file and the part files."""
