"""Connects with signalrcore over one transport, makes a call, and prints its result."""
import queue
import sys

from signalrcore.hub_connection_builder import HubConnectionBuilder
from signalrcore.types import HttpTransportType

url, transport = sys.argv[1:]
events = queue.Queue()
hub = HubConnectionBuilder().with_url(url, options={"transport": HttpTransportType[transport]}).build()
hub.on_open(lambda: events.put("open"))
hub.start()
events.get(timeout=20)
hub.invoke("add", [2, 3], events.put)
print(events.get(timeout=20).result, flush=True)
