"""Training the pooling network, with torch."""
