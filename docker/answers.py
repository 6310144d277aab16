#!/usr/bin/env python
"""The health check: ``answers HOST:PORT PATH`` succeeds if that page answers with 200.

The slim image has no curl. This imports nothing heavy, and ignores proxies.
"""

import sys
from http.client import HTTPConnection, HTTPException

address, path = sys.argv[1:]
try:
    connection = HTTPConnection(address, timeout=8)
    connection.request("GET", path)
    status = connection.getresponse().status
except (OSError, HTTPException) as error:
    sys.exit(f"{address} does not answer: {error}")
if status != 200:
    sys.exit(f"{address}{path} answers with {status}")
