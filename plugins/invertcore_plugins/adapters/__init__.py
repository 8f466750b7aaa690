"""The optimizers of other libraries."""
