"""A module or folder for each format. Its `read` gives what the file states, and settles nothing."""
