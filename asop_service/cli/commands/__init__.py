"""One module for each command. Every module here has an `app`, which `asop` finds by itself.

A command imports what it runs inside its function, so that `asop --help` is quick.
"""
