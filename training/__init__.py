"""Labelled corpora, the fitting of models, and metrics."""
