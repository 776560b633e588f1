"""Editing a roster in place, for `tidy` and `offboard`. `editor.py` is the way in."""
