"""Tasks, splits, balancing and scaling; the LightningDataModule."""
