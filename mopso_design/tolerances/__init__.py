"""Uncertain inputs: how often a built design fails, and the search for reliable designs."""
