"""`make deploy`: from a built template to a stack that has been checked."""
