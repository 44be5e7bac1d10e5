"""The tools that the families of algorithms share."""
