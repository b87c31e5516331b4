"""From a table of lengths or ages to samples."""
