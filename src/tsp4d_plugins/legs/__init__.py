"""Choosing the routes and vehicles that a given plan leaves out."""
