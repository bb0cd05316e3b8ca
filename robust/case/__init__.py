"""What a case is: its schema, settings, uncertainties and checks. Nothing here opens a file."""
