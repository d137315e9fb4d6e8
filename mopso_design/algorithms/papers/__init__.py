"""The published swarms, one file for each paper."""
