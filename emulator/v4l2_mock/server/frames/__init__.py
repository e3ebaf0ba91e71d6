"""What the driver asks of its host: memory for its buffers, and the frame worker that fills them."""
