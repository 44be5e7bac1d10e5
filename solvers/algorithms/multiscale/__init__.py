"""Problems whose costs follow from locations, solved from coarse to fine without a matrix."""
