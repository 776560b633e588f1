"""Between a server and the model: snapshots come in, and plans go out."""
