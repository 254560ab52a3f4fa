"""Records, errors, file formats, recognition and alignment."""
