"""Memory-to-memory nodes: scalers, and stateful encoders and decoders."""
