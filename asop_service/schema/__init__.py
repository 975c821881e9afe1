"""The requests and results of every job, shared by the service, the library and the command line."""
