"""Time, requests and memory against the sandbox. Run with `make bench`."""
