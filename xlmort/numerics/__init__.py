"""Newton's method, quadrature, quantiles and the replicate loop."""
