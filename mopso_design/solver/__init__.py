"""Programs that read and write files, as models."""
