"""From what a user asks for to what a run stores: checked, and with the defaults filled in."""
