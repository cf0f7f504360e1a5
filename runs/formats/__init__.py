"""The text formats that users bring and take away."""
