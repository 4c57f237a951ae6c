"""`python -m tests.kafka.router.dropping route ...` is a router whose Faust loses the first "dropped" message.

Faust empties its queues at the end of a rebalance, after it has sought, and so loses what arrived in between.
"""

import sys

from faust.transport.consumer import Consumer

from stream_er.cli.main import main

faithful = Consumer.getmany
lost = []


async def getmany(self, timeout):
    async for partition, message in faithful(self, timeout):
        if not lost and b'"dropped"' in message.value:
            lost.append(message)
            print("Faust lost a message", flush=True)
        else:
            yield partition, message


if __name__ == "__main__":
    Consumer.getmany = getmany
    sys.exit(main())
