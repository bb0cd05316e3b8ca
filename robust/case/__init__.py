"""What a case is: schema, readers, checks, importers and uncertainties."""
