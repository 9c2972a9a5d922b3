"""Schema inference: which column of a table is which, and parsing its ids, numbers and times."""
