"""The analytical method: ASOP's theory in Poincaré-Similar elements, extended by averaging."""
