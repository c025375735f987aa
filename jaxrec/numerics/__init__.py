"""Special functions, quadrature, roots and optimisers. Knows no statistics."""
