"""The work of scalers, encoders and decoders, which the frame worker does."""
