"""The command line: thin calls of the Python API, imported late so that help is quick."""
