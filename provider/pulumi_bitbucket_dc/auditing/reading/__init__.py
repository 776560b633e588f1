"""What the audit, the impact and the history read from a server. It sends only GETs."""
