"""Model in, policy set out."""
