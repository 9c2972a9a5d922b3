"""From a table to what it means: which column is which, and its ids, numbers and times."""
