"""One module for each route. Every module here has a `router`, which the app finds by itself."""
