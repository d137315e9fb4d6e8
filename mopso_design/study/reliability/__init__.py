"""Studies with tolerances: how often a result's rows hold, and the search for rows that do."""
