"""A live test: who gets which arm, and the record of what was shown and said."""
