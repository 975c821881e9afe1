"""`python -m asop_service` is the `asop` command."""

from asop_service.cli.main import main

if __name__ == "__main__":
    main()
