"""The whole pipeline on bundled measurements."""
