"""The figures of docs/studies.md."""
