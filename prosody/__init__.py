"""Contours, features and detectors: what puts prosodic scores on a lattice."""
