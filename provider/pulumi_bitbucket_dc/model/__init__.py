"""The nouns: names, scopes, levels, a declaration, a snapshot. No HTTP and no Pulumi."""
