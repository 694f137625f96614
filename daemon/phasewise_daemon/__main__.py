"""`python -m phasewise_daemon` is `phasewised`."""

from phasewise_daemon.commands import main

if __name__ == "__main__":
    main()
