"""The algorithms, a folder for each family. pyproject.toml states which may import which."""
