"""The one pass: from blocks of numbers to power sums and a histogram."""
