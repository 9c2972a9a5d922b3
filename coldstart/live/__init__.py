"""Live A/B tests: assigning visitors to arms, the record, and the analysis of outcomes."""
