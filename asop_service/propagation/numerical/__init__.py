"""Step-by-step integration: Cowell's method, and the integrator that it shares with the residual method."""
