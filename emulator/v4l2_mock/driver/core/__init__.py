"""What all kinds of node are built from: devices and handles, buffer queues, controls, events and the media graph."""
