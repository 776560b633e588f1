"""What every dynamic resource shares."""
