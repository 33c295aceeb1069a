"""Write the chapters as a course for nbgrader, one assignment to a chapter."""

import sys
from pathlib import Path

from lvbook.course.assignments import write_assignments

if __name__ == "__main__":
    write_assignments(Path(__file__).resolve().parents[1], Path(sys.argv[1]))
    print(f"Wrote {Path(sys.argv[1], 'source')}")
