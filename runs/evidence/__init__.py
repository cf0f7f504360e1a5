"""`evidence` estimates marginal likelihoods by stepping-stone sampling, and compares them."""
