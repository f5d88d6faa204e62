__version__ = "0.1.0"

# Of stored files. Raise it only together with a tested migration.
FORMAT_VERSION = 1
