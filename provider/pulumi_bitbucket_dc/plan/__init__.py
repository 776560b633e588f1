"""From a declaration, the state and a snapshot to a guarded plan. No HTTP and no Pulumi."""
