"""The jobs that involve stations and observations: fits and passes."""
