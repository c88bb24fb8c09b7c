"""Results in words and tables, for the terminal and for the HTML report."""
