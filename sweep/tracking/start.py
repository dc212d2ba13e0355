"""The entry of the process that writes to MLflow. It prepares Python for the long import."""

import sys

from sweep.execute.collecting import collect_seldom

if __name__ == "__main__":
    collect_seldom()
    from sweep.tracking.process import main

    main(*sys.argv[1:])
