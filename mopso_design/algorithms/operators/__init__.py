"""Array operators that the algorithms share."""
