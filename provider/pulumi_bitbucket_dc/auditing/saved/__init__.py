"""Audits that were saved as JSON."""
