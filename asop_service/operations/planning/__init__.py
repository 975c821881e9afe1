"""From a request's orbit, spacecraft and forces to a flight that is ready to be solved."""
