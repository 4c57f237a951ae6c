"""The long fault run: python -m benchmarks.kafka_faults [--faults 1000] [--brokers 3] [--shards 3] [--minutes M]"""

import argparse
import math
import random
import time
from collections import Counter
from importlib.util import find_spec
from pathlib import Path
from shutil import rmtree
from tempfile import mkdtemp

from benchmarks.common import print_table
from tests.kafka.app import App
from tests.kafka.broker import running_broker
from tests.kafka.brokers import running_brokers
from tests.kafka.faults import BROKER_FAULTS, CLUSTER_FAULTS, ROUTER_FAULTS, WORKER_FAULTS, ClusterFaultRun, FaultRun
from tests.kafka.switches import SwitchFaultRun


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=200)
    parser.add_argument("--brokers", type=int, choices=(1, 3), default=1, help="three keep three replicas")
    parser.add_argument("--shards", type=int, default=1)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--minutes", type=float, default=math.inf, help="inflict no more faults after this long")
    parser.add_argument(
        "--switches", action="store_true", help="begin a switch of model before each fault (one broker)"
    )
    args = parser.parse_args()
    running, fault_run, broker_faults = (
        (running_broker, SwitchFaultRun if args.switches else FaultRun, BROKER_FAULTS)
        if args.brokers == 1
        else (running_brokers, ClusterFaultRun, CLUSTER_FAULTS)
    )
    kinds = (*WORKER_FAULTS, *broker_faults, *(ROUTER_FAULTS if args.shards > 1 else ()))
    faults = [kinds[number % len(kinds)] for number in range(args.faults)]
    random.Random(args.seed).shuffle(faults)
    transports = ["kafka-python", *(["confluent-kafka"] if find_spec("confluent_kafka") else [])]

    folder, started = Path(mkdtemp(prefix="stream-er-faults-")), time.monotonic()
    print(f"If the run fails, its logs stay in {folder}.")
    with running(folder / "broker") as broker, App(broker.address, folder / "app") as app:
        run = fault_run(app, broker, args.seed, transports, args.shards)
        for number, fault in enumerate(faults, 1):
            print(f"{time.monotonic() - started:6.0f} s  fault {number}: {' '.join(fault)}", flush=True)
            run.inflict(fault)
            if time.monotonic() - started > 60 * args.minutes:
                break
        run.check()
        counts = len(run.stream.messages), len(app.read("changes")), len(app.read("dead-letters"))
    rmtree(folder)
    print_table(
        ["fault", "times"], sorted((" ".join(fault), count) for fault, count in Counter(faults[:number]).items())
    )
    print("Every check passed: {:,} faults, {:,} messages, {:,} changes, {:,} dead letters.".format(number, *counts))


if __name__ == "__main__":
    main()
