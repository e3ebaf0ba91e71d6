"""What a device is: its nodes and handles, connectors, buffer queues, streams, controls and media graph."""
