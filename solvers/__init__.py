"""Problems in, proved answers out."""
