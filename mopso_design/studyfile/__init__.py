"""Study files: a problem, its solver and its options, written in TOML."""
