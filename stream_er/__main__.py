import sys

from stream_er.cli.main import main

sys.exit(main())
