"""Rules for which designs to keep."""
