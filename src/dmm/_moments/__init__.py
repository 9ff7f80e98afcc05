"""From sample moments to atoms: deconvolution, projection and quadrature."""
