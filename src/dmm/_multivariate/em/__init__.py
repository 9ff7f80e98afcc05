"""The EM pass, and prediction, which is its first half."""
