"""Reading a file as a table: archives, encodings, formats, delimiters and headers."""
