"""Designs and results that a user gives, matched to a problem's columns."""
