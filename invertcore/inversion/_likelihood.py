"""The likelihood of the data, for samplers."""

from invertcore._validation import Table


class LikelihoodSettings(Table):
    """The ``[likelihood]`` table of a job."""
