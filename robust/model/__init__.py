"""From a case to a PyPSA network and one linopy model."""
