"""The demo recordings, installed as `prosparse_data`."""
