import sys

from kuracore.cli import main

sys.exit(main())
