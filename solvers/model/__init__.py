"""What a problem and a result are: fields, kinds, distributions, validation and tolerances."""
