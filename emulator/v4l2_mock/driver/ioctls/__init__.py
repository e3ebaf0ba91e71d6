"""What each ioctl does: a module for each family of the specification, and the table that lists them."""
