"""Release 1.0.0's name for generate/readme_picture.py."""

import os
import sys

if __name__ == "__main__":
    script = os.path.join(os.path.dirname(__file__), "generate/readme_picture.py")
    os.execv(sys.executable, [sys.executable, script, *sys.argv[1:]])
