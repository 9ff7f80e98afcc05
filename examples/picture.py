"""Draw the README's picture into the file named on the command line. Needs the plot extra."""

import sys

from matplotlib.figure import Figure

import dmm

x = dmm.Mixture([0.2, 0.5, 0.3], [-3, 0, 4], sigma=1).sample(1_000_000, rng=0)
figure = Figure(figsize=(7, 3), layout="constrained")
dmm.fit(x, 3).plot(x, figure.subplots())
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "fit.png", dpi=100)
