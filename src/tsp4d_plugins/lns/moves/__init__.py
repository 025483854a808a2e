"""Small moves on the plan of a `Search`: proposing, measuring and applying them."""
