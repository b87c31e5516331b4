"""Closed-loop tests of management procedures (management strategy evaluation)."""
