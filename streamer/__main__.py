"""`python -m tickcast.streamer` is the `tickcast` command."""

from .cli import main

if __name__ == "__main__":
    main()
