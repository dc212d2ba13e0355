"""The entry of the process that writes to MLflow. It prepares Python for the long import."""

import importlib.util
import os
import sys

from sweep.execute.collecting import collect_seldom

if __name__ == "__main__":
    collect_seldom()
    # MLflow looks for Databricks several times in each request. Marked as missing, it is not searched for again.
    if not importlib.util.find_spec("dbruntime"):
        sys.modules["dbruntime"] = None  # type: ignore[assignment]
    # Whatever MLflow or a plugin prints must not be taken for an answer.
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "w")
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    from sweep.tracking.process import main

    job, root = sys.argv[1:]
    main(job, root, answers)
