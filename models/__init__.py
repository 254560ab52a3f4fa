"""The trained models that ship, installed as `prosparse_models`."""
