"""Demaria (2025), run again: its tables and figures beside ours."""
