"""The learners on torch."""
