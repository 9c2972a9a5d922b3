"""Making a user's list of picks: candidate generation, ranking, reranking and reasons."""
