import sys

from kurascope.launch import main

sys.exit(main())
