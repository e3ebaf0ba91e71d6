"""Reading and changing a running server: the operations, and the socket and filesystem that offer them."""
