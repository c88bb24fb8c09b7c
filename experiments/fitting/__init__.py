"""From an analyst's files to rates, classes and a scenario."""
