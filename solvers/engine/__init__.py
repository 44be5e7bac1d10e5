"""Running a solve: the driver, the table of algorithms, and every choice that `auto` makes."""
