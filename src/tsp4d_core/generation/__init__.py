"""Seeded instances by name. Their families are plugins, and the suffixes apply to any family."""

from tsp4d_core.generation.names import NAME_FORM, draw, family_of, generated, is_generated_name

__all__ = ["NAME_FORM", "draw", "family_of", "generated", "is_generated_name"]
