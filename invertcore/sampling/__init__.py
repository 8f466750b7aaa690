"""The likelihood and the posterior, and the steps, tempering and warm-up that sample them."""
