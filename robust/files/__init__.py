"""A case to and from folders, workbooks and zips, as people really save them."""
