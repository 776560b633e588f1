"""The roster: the file, and what it takes to bring a server in line with it."""
