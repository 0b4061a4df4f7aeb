"""What the board does between runs. All of it is borrowed, and takes heap only while it works."""
