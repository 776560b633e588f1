"""Access as plain data, and the reasoning about it. No HTTP and no Pulumi."""
