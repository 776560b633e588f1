"""Finding the Pulumi engine, and running a stack on it."""
