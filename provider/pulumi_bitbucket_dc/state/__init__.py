"""What a stack remembers, in every format that was released."""
