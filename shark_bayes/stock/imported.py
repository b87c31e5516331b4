"""The topics of ``[assumed]`` in which an importer records how a stock compares with its source model."""

#: The import failed its check, or was not checked. This is a warning beside every result.
IMPORT_CHECK = "import check"
#: The source model had other data, or estimated other parameters. This is a warning beside every result.
FITTED_DIFFERENTLY = "fitted differently"
#: How the two models differ. It is repeated in a warning if their estimates of depletion disagree.
DIFFERENCES = "differences from the imported model"
