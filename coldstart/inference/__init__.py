"""A fitted model's parameters, the posterior of a user's latent factors θ, and item scores."""
