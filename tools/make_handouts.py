"""Write the chapters as notebooks for a course: a set for students, and one for the teacher."""

import sys
from pathlib import Path

from lvbook.course.handouts import for_students, for_the_teacher, write_handouts

ROOT = Path(__file__).resolve().parents[1]

if __name__ == "__main__":
    for reader, adapt in [("student", for_students), ("teacher", for_the_teacher)]:
        write_handouts(ROOT, folder := Path(sys.argv[1], reader), adapt)
        print(f"Wrote {folder}")
