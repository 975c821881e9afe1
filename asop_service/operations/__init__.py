"""One function for each job: a request goes in and a result comes out, with no HTTP."""
