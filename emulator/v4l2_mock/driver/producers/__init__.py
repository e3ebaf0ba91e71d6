"""What finishes a queue's buffers, and what goes into them: a frame clock, or a loopback node's writer."""
