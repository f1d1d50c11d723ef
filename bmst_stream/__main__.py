"""`python -m bmst_stream`: the same as the `bmst-stream` command."""

from bmst_stream.cli.main import main

if __name__ == "__main__":
    main()
