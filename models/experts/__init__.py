"""The learners that need no torch."""
