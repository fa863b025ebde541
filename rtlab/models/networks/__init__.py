"""Networks, fitted with Lightning."""
